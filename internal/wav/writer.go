package wav

import (
	"errors"
	"io"
)

// maxDataSize is 37 hours.
const maxDataSize = unfinishedSize - 2

var errTooLong = errors.New("the audio is too long for a WAV file")

// Encode writes samples as a whole file: 16-bit PCM, mono, 8 kHz.
func Encode(w io.Writer, samples []int16) error {
	if len(samples) > maxDataSize/2 {
		return errTooLong
	}
	_, err := w.Write(appendSamples(header(uint32(2*len(samples))), samples))
	return err
}

// Writer records audio of unknown length in the format of [Encode]. The file
// can be read even if Close is never called.
type Writer struct {
	w    io.WriteSeeker
	size uint32
	buf  []byte
}

// NewWriter writes a header at the start of w.
func NewWriter(w io.WriteSeeker) (*Writer, error) {
	if _, err := w.Write(header(unfinishedSize)); err != nil {
		return nil, err
	}
	return &Writer{w: w}, nil
}

// Write appends samples.
func (w *Writer) Write(samples []int16) error {
	if len(samples) > int(maxDataSize-w.size)/2 {
		return errTooLong
	}
	w.buf = appendSamples(w.buf[:0], samples)
	n, err := w.w.Write(w.buf)
	w.size += uint32(n)
	return err
}

// Close puts the length in the header. It does not close the underlying file.
func (w *Writer) Close() error {
	if _, err := w.w.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := w.w.Write(header(w.size))
	return err
}

func header(dataSize uint32) []byte {
	b := le.AppendUint32([]byte("RIFF"), 36+dataSize)
	b = le.AppendUint32(append(b, "WAVEfmt "...), 16)
	b = le.AppendUint16(le.AppendUint16(b, tagPCM), 1)
	b = le.AppendUint32(le.AppendUint32(b, Rate), 2*Rate)
	b = le.AppendUint16(le.AppendUint16(b, 2), 16)
	return le.AppendUint32(append(b, "data"...), dataSize)
}

func appendSamples(b []byte, samples []int16) []byte {
	for _, s := range samples {
		b = le.AppendUint16(b, uint16(s))
	}
	return b
}
