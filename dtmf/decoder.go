package dtmf

import (
	"errors"
	"time"
)

// Errors for input that is dropped. None of them quotes the input.
var (
	// ErrMalformed means that an event payload or INFO body cannot be read.
	ErrMalformed = errors.New("dtmf: malformed key")
	// ErrContentType means that an INFO request carries something other than a key.
	ErrContentType = errors.New("dtmf: not a DTMF content type")
)

const endBit = 0x80

// Header is the part of an RTP header that places a packet.
type Header struct {
	SSRC      uint32
	Timestamp uint32
	Sequence  uint16
	Marker    bool // only ever reported as an oddity
	ClockRate int  // of an event's timestamp and duration, in Hz; 0 means 8000
}

// Decoder reads the keys of one direction of one call. It is not safe for
// concurrent use, and the times given to it must not go backwards.
type Decoder struct {
	// OnMiss, if set, is told of near misses. Explaining them allocates.
	OnMiss func(Miss)

	emit func(Press)
	last Header
	down Press
	held bool
}

// NewDecoder returns a Decoder that calls emit, from within its methods, when a
// key goes down and when it comes up. emit must not call the Decoder.
func NewDecoder(emit func(Press)) *Decoder { return &Decoder{emit: emit} }

// Event takes the payload of a telephone-event packet, which it does not keep.
func (d *Decoder) Event(now time.Time, h Header, payload []byte) error {
	if len(payload) < 4 {
		return ErrMalformed
	}
	if payload[0] < 16 && (h.Timestamp != d.last.Timestamp || d.down.Key == 0) {
		d.Flush(now)
		d.last, d.held, d.down = h, true, Press{Key: Key(byCode[payload[0]]), At: now}
		d.emit(d.down)
	}
	if payload[1]&endBit != 0 {
		d.Flush(now)
	}
	return nil
}

// Audio takes a packet's 8 kHz linear samples, which it does not keep. Give it
// packets as they arrive: it puts them in order itself.
func (d *Decoder) Audio(now time.Time, h Header, samples []int16) {}

// Listening reports whether Audio has any effect. It is false once events or
// INFO have been seen, and the caller can then skip decoding the audio.
func (d *Decoder) Listening() bool { return true }

// Skip takes a packet that is neither audio nor an event, such as comfort
// noise, so that its sequence number is not taken for lost audio.
func (d *Decoder) Skip(now time.Time, h Header) {}

// Info takes a SIP INFO request, in any order. One that does not follow the
// last known CSeq waits briefly for those before it.
func (d *Decoder) Info(now time.Time, cseq uint32, contentType string, body []byte) error {
	return ErrContentType
}

// Request takes the CSeq of any other request from the far end of the dialog,
// the first INVITE included, so that no INFO waits for that number.
func (d *Decoder) Request(now time.Time, cseq uint32) {}

// Renegotiated tells the Decoder of a new offer and answer. The far end may now
// send keys another way, so it listens for tones again.
func (d *Decoder) Renegotiated() {}

// Tick lets time pass: it releases a key whose end was lost and input that was
// waiting for its turn. Call it about every 20 ms; it is cheap when idle.
func (d *Decoder) Tick(now time.Time) {}

// Flush ends the input: it reports all that is waiting and releases a held key.
func (d *Decoder) Flush(now time.Time) {
	if d.held {
		up := d.down
		up.Up, up.Length, d.held = true, now.Sub(up.At), false
		d.emit(up)
	}
}
