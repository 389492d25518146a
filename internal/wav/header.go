package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/zaf/g711"
)

// Limits on what a header may declare.
const (
	minRate     = 4000
	maxRate     = 384000
	maxChannels = 64
)

// Format tags, from RFC 2361.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagALaw       = 0x0006
	tagMuLaw      = 0x0007
	tagExtensible = 0xFFFE
)

const (
	unknownSize    = -1
	unfinishedSize = 0x7FFF0000 // and above: a placeholder, not a size
)

var (
	le = binary.LittleEndian

	errNotWAV = errors.New("not a WAV file: it does not start with a RIFF WAVE header")
	errNoData = errors.New("the WAV file is cut short: it ends before its audio begins")

	compressed = map[uint16]string{0x02: "ADPCM", 0x11: "IMA ADPCM", 0x31: "GSM 6.10", 0x55: "MP3", 0x28F: "G.722"}
)

// Format describes the audio as the file stores it.
type Format struct {
	Rate     int // samples a second
	Channels int

	width  int                  // bytes in one sample of one channel
	sample func([]byte) float32 // on the scale of int16
}

// readHeader reads up to the first sample and returns the size of the audio.
func readHeader(r io.Reader) (format Format, size int64, err error) {
	var head [12]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return format, 0, onEnd(err, errNotWAV)
	}
	switch magic := string(head[:4]) + string(head[8:]); magic {
	case "RIFFWAVE", "RF64WAVE":
	case "RIFXWAVE":
		return format, 0, errors.New("the WAV file is big-endian (RIFX): save it as ordinary PCM WAV")
	default:
		return format, 0, errNotWAV
	}
	riffSize, offset := int64(le.Uint32(head[4:])), int64(len(head))
	for {
		if _, err := io.ReadFull(r, head[:8]); err != nil {
			return format, 0, onEnd(err, errNoData)
		}
		name, size := string(head[:4]), int64(le.Uint32(head[4:]))
		offset += 8
		if name == "data" {
			if format.sample == nil {
				return format, 0, errors.New("the WAV file is damaged: its audio comes before its format")
			}
			// A recorder that writes to a pipe, or that was killed, leaves a huge size
			// or zero. Zero is believed only if the RIFF size leaves room for more chunks.
			if size >= unfinishedSize || size == 0 && (riffSize+8 <= offset || riffSize >= unfinishedSize) {
				size = unknownSize
			}
			return format, size, nil
		}
		size += size % 2
		offset += size
		if name == "fmt " {
			chunk := make([]byte, min(size, 40))
			if _, err := io.ReadFull(r, chunk); err != nil {
				return format, 0, onEnd(err, errNoData)
			}
			if format, err = parseFormat(chunk); err != nil {
				return format, 0, err
			}
			size -= int64(len(chunk))
		}
		if _, err := io.CopyN(io.Discard, r, size); err != nil {
			return format, 0, onEnd(err, errNoData)
		}
	}
}

func onEnd(err, instead error) error {
	if ended(err) {
		return instead
	}
	return err
}

// parseFormat reads a WAVEFORMATEX or WAVEFORMATEXTENSIBLE structure:
//
//	0 tag | 2 channels | 4 rate | 8 bytes a second | 12 frame size | 14 bits
//	16 extension size | 18 valid bits | 20 speaker mask | 24 GUID, which starts with the real tag
func parseFormat(b []byte) (Format, error) {
	if len(b) < 16 {
		return Format{}, errors.New("the WAV file is damaged: its format chunk is too short")
	}
	tag, bits := le.Uint16(b), int(le.Uint16(b[14:]))
	if tag == tagExtensible && len(b) >= 26 {
		tag = le.Uint16(b[24:])
	}
	f := Format{Channels: int(le.Uint16(b[2:])), Rate: int(le.Uint32(b[4:])), width: (bits + 7) / 8}
	if f.Channels < 1 || f.Channels > maxChannels {
		return f, fmt.Errorf("the WAV file has %d channels: 1 to %d can be read", f.Channels, maxChannels)
	}
	if f.Rate < minRate || f.Rate > maxRate {
		return f, fmt.Errorf("the WAV file's rate is %d Hz: %d to %d can be read", f.Rate, minRate, maxRate)
	}
	if frame := int(le.Uint16(b[12:])); tag == tagPCM && f.width == 3 && frame == 4*f.Channels {
		// ALSA's S24_LE: 24 bits in the low end of 32.
		f.width, f.sample = 4, pcm24
		return f, nil
	}
	if f.sample = sampleReader(tag, f.width); f.sample == nil {
		name, known := compressed[tag]
		if !known {
			name = fmt.Sprintf("format %#04x with %d bits", tag, bits)
		}
		return f, fmt.Errorf("the WAV file holds %s audio: save it as PCM, A-law or mu-law", name)
	}
	return f, nil
}

func sampleReader(tag uint16, width int) func([]byte) float32 {
	switch [2]int{int(tag), width} {
	case [2]int{tagPCM, 1}:
		return func(b []byte) float32 { return float32(int(b[0])-128) * 256 }
	case [2]int{tagPCM, 2}:
		return func(b []byte) float32 { return float32(int16(le.Uint16(b))) }
	case [2]int{tagPCM, 3}:
		return pcm24
	case [2]int{tagPCM, 4}:
		return func(b []byte) float32 { return float32(int32(le.Uint32(b))) / 65536 }
	case [2]int{tagFloat, 4}:
		return func(b []byte) float32 { return scaleFloat(float64(math.Float32frombits(le.Uint32(b)))) }
	case [2]int{tagFloat, 8}:
		return func(b []byte) float32 { return scaleFloat(math.Float64frombits(le.Uint64(b))) }
	case [2]int{tagALaw, 1}:
		return func(b []byte) float32 { return float32(g711.DecodeAlawFrame(b[0])) }
	case [2]int{tagMuLaw, 1}:
		return func(b []byte) float32 { return float32(g711.DecodeUlawFrame(b[0])) }
	}
	return nil
}

func pcm24(b []byte) float32 { return float32(int32(int8(b[2]))<<16|int32(le.Uint16(b))) / 256 }

func scaleFloat(v float64) float32 {
	if math.IsNaN(v) {
		return 0
	}
	return float32(max(-1, min(1, v)) * 32768)
}
