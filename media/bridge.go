package media

import (
	"sync"
	"time"

	"pinline/dtmf"
)

// Bridge relays audio and keys between a and b until stop is called or either
// ends. Each leg keeps its own codec, packet time, SSRC and SRTP keys. A press
// is sent on once, in the form that the other leg takes, and its tones are cut
// from the audio. Handlers still get their keys, and a clip is heard in place
// of the other leg.
func Bridge(a, b *Stream) (stop func()) {
	ab, ba := newRelay(), newRelay()
	a.attach(ba, ab)
	b.attach(ab, ba)
	return func() {
		a.detach(ba)
		b.detach(ab)
	}
}

func (s *Stream) attach(in, out *relay) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.relayIn, s.relayOut = in, out
}

func (s *Stream) detach(in *relay) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.relayIn == in { // else a later bridge has taken over
		s.relayIn, s.relayOut = nil, nil
	}
}

// relay is one direction of a bridge. Its own lock lets the two streams, which
// may be on different clocks, share it without ever locking each other.
type relay struct {
	// tones belongs to the stream that is heard. That stream's own decoder stops
	// listening once it has seen an event or INFO, but tones sent beside those
	// must still be cut.
	tones *dtmf.Decoder

	mu    sync.Mutex
	audio playout
	muted bool
	keys  []dtmf.Key
}

func newRelay() *relay {
	r := &relay{}
	r.tones = dtmf.NewDecoder(func(p dtmf.Press) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.muted = !p.Up; r.muted {
			clear(r.audio.ring[:])
		}
	})
	return r
}

func (r *relay) put(now time.Time, h dtmf.Header, pcm []int16) bool {
	inTime := r.store(h, pcm)
	r.tones.Audio(now, h, pcm)
	return inTime
}

func (r *relay) store(h dtmf.Header, pcm []int16) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	inTime := r.audio.put(h.SSRC, h.Timestamp, pcm)
	if r.muted {
		clear(r.audio.ring[:])
	}
	return inTime
}

// press reports false if too many keys are waiting.
func (r *relay) press(key dtmf.Key) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	clear(r.audio.ring[:]) // a gateway lets the start of a tone through before its event
	if len(r.keys) == maxQueuedKeys {
		return false
	}
	r.keys = append(r.keys, key)
	return true
}

func (r *relay) take(pcm []int16) (keys []dtmf.Key) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.audio.take(pcm)
	keys, r.keys = r.keys, nil
	return keys
}

func (s *Stream) relayKeys(keys []dtmf.Key) {
	for _, key := range keys {
		switch info := s.params.SendInfo; {
		case len(s.keyer.queue) >= maxQueuedKeys || len(s.callbacks.queue) >= maxBacklog:
			s.drop(dropBacklog)
		case info != nil && s.sentInfo && s.params.RemoteEvent == 0:
			s.post(func() { info(byte(key), pressLength) })
		default:
			s.keyer.queue = append(s.keyer.queue, stroke{key: key, form: Events, rest: gapSamples})
		}
	}
}
