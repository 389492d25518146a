package dtmf

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
)

// Key is a key's ASCII character: '0' to '9', '*', '#' or 'A' to 'D'. It may be
// part of a PIN, so it prints, logs and marshals as "[redacted]"; byte(k) gives
// the character. fmt ignores the methods of an unexported field, so do not
// print a struct that holds a Key in one.
type Key byte

const (
	byCode   = "0123456789*#ABCD" // RFC 4733 section 3.2
	byTones  = "123A456B789C*0#D" // four times the low tone's index plus the high tone's
	redacted = "[redacted]"
)

// ParseKey returns the key that a character names, in either case.
func ParseKey(r rune) (Key, bool) {
	if 'a' <= r && r <= 'd' {
		r -= 'a' - 'A'
	}
	if !strings.ContainsRune(byCode, r) {
		return 0, false
	}
	return Key(r), true
}

// index returns the key's place in a layout. Sending another key in place of
// an invalid one would key a wrong PIN, so that is a panic.
func (k Key) index(layout string) int {
	i := strings.IndexByte(layout, byte(k))
	if i < 0 {
		panic("dtmf: not a key")
	}
	return i
}

// String returns "[redacted]".
func (Key) String() string { return redacted }

// Format writes "[redacted]" for every verb.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue returns "[redacted]".
func (Key) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText returns "[redacted]".
func (Key) MarshalText() ([]byte, error) { return []byte(redacted), nil }
