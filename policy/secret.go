package policy

import (
	"crypto/subtle"
	"fmt"
	"io"
	"log/slog"

	"golang.org/x/text/unicode/norm"
)

// Kind tells a user's two credentials apart.
type Kind string

// The kinds of credential.
const (
	PIN      Kind = "pin"
	Password Kind = "password"
)

// The longest secrets that any rule accepts, in characters.
const (
	MaxPINLength      = 64
	MaxPasswordLength = 256
)

const redacted = "[redacted]"

// Secret is a PIN, a password, or anything keyed that might be one. It prints,
// logs and marshals as "[redacted]". The zero value is the empty secret.
type Secret struct {
	_ [0]func() // forbids ==, which would compare pointers

	// fmt does not call the methods of an unexported field, but it prints a
	// nested pointer as an address. So the text is safe inside any struct.
	text *string
}

// NewSecret wraps text as it is.
func NewSecret(text string) Secret { return Secret{text: &text} }

// Reveal returns the text.
func (s Secret) Reveal() string {
	if s.text == nil {
		return ""
	}
	return *s.text
}

// Empty reports whether the text is empty.
func (s Secret) Empty() bool { return s.Reveal() == "" }

// Equal compares two secrets in a time that depends only on their lengths.
func (s Secret) Equal(other Secret) bool {
	return subtle.ConstantTimeCompare([]byte(s.Reveal()), []byte(other.Reveal())) == 1
}

// Normalized returns the secret in Unicode form NFKC, the form to hash: the
// same password typed on two keyboards may differ in its bytes.
func (s Secret) Normalized() Secret { return NewSecret(norm.NFKC.String(s.Reveal())) }

// String returns "[redacted]".
func (Secret) String() string { return redacted }

// Format writes "[redacted]" for every verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue returns "[redacted]".
func (Secret) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText returns "[redacted]".
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// UnmarshalText lets a request or a settings file be decoded into a Secret.
func (s *Secret) UnmarshalText(text []byte) error {
	*s = NewSecret(string(text))
	return nil
}
