// Package wav reads WAV files as telephone audio, 16-bit samples at 8 kHz,
// whatever their rate and encoding, and writes such audio as WAV.
package wav

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
)

// Rate is the sample rate of all audio that the package returns and takes.
const Rate = 8000

const blockFrames = 4096

// ErrTruncated means that a file holds less audio than its header promises.
var ErrTruncated = errors.New("the WAV file is cut short: it holds less audio than its header says")

// Reader streams a WAV file in constant memory.
type Reader struct {
	Format Format

	in         io.Reader
	left       int64 // bytes of audio still promised, or unknownSize
	err        error
	raw        []byte
	samples    []float32
	resamplers []*resampler
	out        [][]int16
}

// NewReader reads a file's header.
func NewReader(r io.Reader) (*Reader, error) {
	in := bufio.NewReader(r)
	format, size, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	reader := &Reader{
		Format: format, in: in, left: size,
		raw: make([]byte, blockFrames*format.Channels*format.width),
		out: make([][]int16, format.Channels),
	}
	lowPass := newFilter(format.Rate)
	for range format.Channels {
		reader.resamplers = append(reader.resamplers, newResampler(lowPass))
	}
	return reader, nil
}

// Next returns the next block of audio at 8 kHz, one slice for each channel,
// valid until the next call. After the last block it returns io.EOF, or
// ErrTruncated if the file ended early.
func (r *Reader) Next() ([][]int16, error) {
	if r.err != nil {
		return nil, r.err
	}
	raw := r.fill()
	width, frame := r.Format.width, r.Format.width*r.Format.Channels
	for c, resampler := range r.resamplers {
		r.samples = r.samples[:0]
		for rest := raw; len(rest) >= frame; rest = rest[frame:] {
			r.samples = append(r.samples, r.Format.sample(rest[c*width:]))
		}
		r.out[c] = resampler.convert(r.out[c][:0], r.samples, r.err != nil)
	}
	return r.out, nil
}

// fill reads one block and sets r.err if it is the last.
func (r *Reader) fill() []byte {
	raw := r.raw
	if r.left != unknownSize {
		raw = raw[:min(int64(len(raw)), r.left)]
	}
	n, err := io.ReadFull(r.in, raw)
	if r.left != unknownSize {
		r.left -= int64(n)
	}
	switch {
	case r.left == 0, ended(err) && r.left == unknownSize:
		r.err = io.EOF
	case ended(err):
		r.err = ErrTruncated
	default:
		r.err = err
	}
	return raw[:n]
}

func ended(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

// Decode reads a whole file and mixes its channels to one. It refuses a file
// of more than maxSamples samples at 8 kHz.
func Decode(r io.Reader, maxSamples int) ([]int16, error) {
	reader, err := NewReader(r)
	if err != nil {
		return nil, err
	}
	var mono []int16
	for {
		channels, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return mono, nil
		}
		if err != nil {
			return nil, err
		}
		if len(mono)+len(channels[0]) > maxSamples {
			return nil, fmt.Errorf("the audio is longer than the limit of %g seconds", float64(maxSamples)/Rate)
		}
		for i := range channels[0] {
			sum := 0
			for _, channel := range channels {
				sum += int(channel[i])
			}
			mono = append(mono, int16(sum/len(channels)))
		}
	}
}

func clip(v float32) int16 {
	return int16(math.Round(float64(max(math.MinInt16, min(math.MaxInt16, v)))))
}
