package dtmf

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"
)

// InfoContentType is the Content-Type of an [InfoBody].
const InfoContentType = "application/dtmf-relay"

const (
	sampleRate = 8000
	sendLevel  = 10    // each tone is sent at -10 dBm0
	peakAt0dB  = 22706 // a 0 dBm0 sine in 16-bit samples: G.711 puts mu-law's full scale at +3.17 dBm0
)

// frequencies holds the low group and then the high group, in Hz (ITU-T Q.23).
var frequencies = [8]float64{697, 770, 852, 941, 1209, 1336, 1477, 1633}

// AppendEvent appends the RFC 4733 payload for a key that has been held for
// duration timestamp units. Every packet of a press carries the timestamp of
// its start; the first sets the RTP marker; the last has end set and is sent
// three times. It panics if k is not a key.
func AppendEvent(dst []byte, k Key, duration uint16, end bool) []byte {
	flags := byte(sendLevel)
	if end {
		flags |= endBit
	}
	return binary.BigEndian.AppendUint16(append(dst, byte(k.index(byCode)), flags), duration)
}

// AppendTone appends n samples of a key's two tones, at 8 kHz and -10 dBm0
// each, starting offset samples into the press. It panics if k is not a key.
func AppendTone(dst []int16, k Key, offset, n int) []int16 {
	i := k.index(byTones)
	low, high := frequencies[i/4], frequencies[4+i%4]
	peak := peakAt0dB * math.Pow(10, -sendLevel/20.0)
	for t := offset; t < offset+n; t++ {
		w := 2 * math.Pi * float64(t) / sampleRate
		dst = append(dst, int16(peak*(math.Sin(w*low)+math.Sin(w*high))))
	}
	return dst
}

// InfoBody returns the body of a SIP INFO request for one press. It panics if
// k is not a key.
func InfoBody(k Key, length time.Duration) []byte {
	return fmt.Appendf(nil, "Signal=%c\r\nDuration=%d\r\n", byCode[k.index(byCode)], length.Milliseconds())
}
