package media

import (
	"time"

	"github.com/zaf/g711"
)

const (
	sampleRate   = 8000
	samplePeriod = time.Second / sampleRate
)

// Codec is a G.711 law. Its value is its static RTP payload type.
type Codec uint8

// The codecs of RFC 3551 that a stream speaks.
const (
	PCMU Codec = 0
	PCMA Codec = 8
)

// String returns the codec's name in SDP.
func (c Codec) String() string {
	if c == PCMA {
		return "PCMA"
	}
	return "PCMU"
}

func (c Codec) encode(dst []byte, pcm []int16) {
	for i, v := range pcm {
		if c == PCMA {
			dst[i] = g711.EncodeAlawFrame(v)
		} else {
			dst[i] = g711.EncodeUlawFrame(v)
		}
	}
}

// decode returns the samples of payload, in the front of dst.
func (c Codec) decode(dst []int16, payload []byte) []int16 {
	dst = dst[:len(payload)]
	if c == PCMA {
		for i, code := range payload {
			dst[i] = g711.DecodeAlawFrame(code)
		}
		return dst
	}
	for i, code := range payload {
		dst[i] = g711.DecodeUlawFrame(code)
	}
	return dst
}

// hush fills frame with silence.
func (c Codec) hush(frame []byte) { copy(frame, silence.in(c)) }

var silence = NewClip(make([]int16, maxFrame))

// Clip is audio that is ready to send in either law. It never changes, so any
// number of streams may play it at once.
type Clip struct {
	ulaw, alaw []byte
}

// NewClip encodes 8 kHz mono samples. It does not keep pcm.
func NewClip(pcm []int16) *Clip {
	c := &Clip{ulaw: make([]byte, len(pcm)), alaw: make([]byte, len(pcm))}
	PCMU.encode(c.ulaw, pcm)
	PCMA.encode(c.alaw, pcm)
	return c
}

// Duration returns how long the clip plays.
func (c *Clip) Duration() time.Duration {
	return time.Duration(len(c.ulaw)) * samplePeriod
}

func (c *Clip) in(codec Codec) []byte {
	if codec == PCMA {
		return c.alaw
	}
	return c.ulaw
}
