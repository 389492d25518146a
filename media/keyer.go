package media

import (
	"errors"
	"fmt"
	"time"

	"pinline/dtmf"
)

const (
	pressLength   = 100 * time.Millisecond
	pressSamples  = int(pressLength / samplePeriod)
	gapSamples    = int(60 * time.Millisecond / samplePeriod)
	pauseSamples  = int(500 * time.Millisecond / samplePeriod)
	maxQueuedKeys = 256
)

// KeyForm is a way to send keys in the media.
type KeyForm uint8

// The forms of [Stream.SendKeys].
const (
	Events KeyForm = iota // RFC 4733, or tones if no events were agreed
	Tones                 // in the audio
)

type stroke struct {
	key  dtmf.Key // 0 for none
	form KeyForm
	rest int // samples of quiet afterwards
	done func()
}

// keyer sends queued strokes, one frame at a time.
type keyer struct {
	queue []stroke

	// Of queue[0]:
	held, rested int    // samples so far
	start        uint32 // its RTP timestamp
	event        bool
	endRepeats   int
}

func (k *keyer) busy() bool { return len(k.queue) > 0 }

// SendKeys queues presses of 100 ms, 60 ms apart: 0-9, *, #, A-D, and a comma
// for a pause of half a second. At most 256 may wait. done, if not nil, runs
// like a [Handler] callback after the last.
func (s *Stream) SendKeys(keys string, form KeyForm, done func()) error {
	var strokes []stroke
	for _, r := range keys {
		switch key, ok := dtmf.ParseKey(r); {
		case ok:
			strokes = append(strokes, stroke{key: key, form: form, rest: gapSamples})
		case r == ',':
			strokes = append(strokes, stroke{rest: pauseSamples})
		default:
			return fmt.Errorf("media: character %d is not one of 0-9, *, #, A-D or a comma", len(strokes)+1)
		}
	}
	if len(strokes) == 0 {
		strokes = append(strokes, stroke{})
	}
	strokes[len(strokes)-1].done = done

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return ErrClosed
	}
	if len(s.keyer.queue)+len(strokes) > maxQueuedKeys {
		return errors.New("media: more than 256 keys are waiting to be sent")
	}
	s.keyer.queue = append(s.keyer.queue, strokes...)
	return nil
}

// sendKey moves the first stroke on by a frame. It writes a tone over frame, or
// sends an event and reports that this takes the frame's place.
func (s *Stream) sendKey(b *scratch, frame []byte) (replaced bool) {
	k := &s.keyer
	first := k.queue[0]
	if first.key != 0 && k.held < pressSamples {
		begins := k.held == 0
		if begins {
			k.start, k.event = s.sender.timestamp, first.form == Events && s.params.RemoteEvent != 0
		}
		if !k.event {
			s.params.Codec.encode(frame, dtmf.AppendTone(b.pcm[:0], first.key, k.held, len(frame)))
			k.held += len(frame)
			return false
		}
		k.held += len(frame)
		k.endRepeats = 2 // RFC 4733 section 2.5.1.4
		s.sendEvent(b, begins)
		return true
	}
	if k.endRepeats > 0 {
		k.endRepeats--
		s.sendEvent(b, false)
	}
	if k.rested += len(frame); k.rested >= first.rest && k.endRepeats == 0 {
		s.post(first.done)
		k.queue[0] = stroke{}
		*k = keyer{queue: k.queue[1:]}
	}
	return false
}

func (s *Stream) sendEvent(b *scratch, marker bool) {
	if s.params.RemoteEvent == 0 { // a new offer dropped events mid-press
		return
	}
	k := &s.keyer
	packet := dtmf.AppendEvent(b.small[:rtpHeaderLength], k.queue[0].key, uint16(k.held), k.held >= pressSamples)
	s.sendRTP(b, packet, s.params.RemoteEvent, k.start, marker)
}
