package sip

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strconv"
	"strings"
)

var errTooLarge = errors.New("message too large")

// readFrame cuts one message from a stream, or returns nil for the double CRLF
// that asks for a keep-alive (RFC 5626 3.5.1). It reads nothing but the length,
// so a message that then fails to parse does not cost the connection.
func readFrame(r *bufio.Reader) ([]byte, error) {
	var data []byte
	for length, blanks := 0, 0; ; {
		start := len(data)
		for more := true; more; {
			piece, err := r.ReadSlice('\n')
			if more = errors.Is(err, bufio.ErrBufferFull); err != nil && !more {
				return nil, err
			}
			if data = append(data, piece...); len(data) > maxMessage {
				return nil, errTooLarge
			}
		}
		line := bytes.TrimRight(data[start:], "\r\n")
		switch {
		case len(line) == 0 && start == 0:
			if blanks++; blanks == 2 {
				return nil, nil
			}
			data = data[:0]
		case len(line) == 0:
			head := len(data)
			if length > maxMessage-head {
				return nil, errTooLarge
			}
			data = append(data, make([]byte, length)...)
			_, err := io.ReadFull(r, data[head:])
			return data, err
		default:
			name, value, _ := bytes.Cut(line, []byte(":"))
			if strings.EqualFold(longName(string(bytes.TrimRight(name, " \t"))), "Content-Length") {
				n, err := strconv.ParseUint(string(bytes.TrimSpace(value)), 10, 31)
				if err != nil {
					return nil, errMalformed
				}
				length = int(n)
			}
		}
	}
}
