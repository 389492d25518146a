package media

import (
	"errors"
	"log/slog"
	"net/netip"
	"time"
)

var (
	// ErrExhausted is wrapped by Open's error when ports or descriptors have run out: answer 503.
	ErrExhausted = errors.New("media: no room for another call")
	// ErrClosed is returned by a closed engine or stream.
	ErrClosed = errors.New("media: closed")
	// ErrTimeout ends a stream on which nothing arrived for Options.Timeout.
	ErrTimeout = errors.New("media: the far end stopped sending")
	// ErrPanic ends a stream whose work or callback panicked.
	ErrPanic = errors.New("media: internal error")
)

// Options configures an Engine. The zero value works.
type Options struct {
	Addr             netip.Addr     // address to bind; zero is every IPv4 and IPv6 address
	PortMin, PortMax int            // a stream takes an even port and the next; zero is 16384 to 32767
	Timeout          time.Duration  // media timeout, paused on hold; zero is none
	LatchFrom        []netip.Prefix // further networks that may send a call's media
	Clocks           int            // zero is one a core
	Portable         bool           // do not use the Linux fast path
	Logger           *slog.Logger
}

// Engine owns the ports and clocks that all streams share.
type Engine struct{}

// NewEngine checks that the address can be bound and starts the clocks.
func NewEngine(Options) (*Engine, error) { return &Engine{}, nil }

// Open binds a stream to local, or to Options.Addr if local is zero.
func (e *Engine) Open(local netip.Addr) (*Stream, error) { return nil, ErrClosed }

// Clocks returns the number of clocks.
func (e *Engine) Clocks() int { return 0 }

// Stats returns the counters.
func (e *Engine) Stats() Stats { return Stats{} }

// Close closes every stream and waits for clocks and callbacks.
func (e *Engine) Close() error { return nil }

// Stats counts since the engine started.
type Stats struct {
	Streams                                int
	Sent, Received, Late, Timeouts, Panics uint64
	Dropped                                map[string]uint64 // by cause; every cause is always present
	Keys                                   map[string]uint64 // by source; every source is always present
}

// Crypto is an SDES agreement (RFC 4568). Keys are the master key followed by the salt.
type Crypto struct {
	Suite               string
	LocalKey, RemoteKey []byte
	RemoteMKI           []byte
}

// KeyLength returns the bytes of key and salt in an SDES suite, or 0 if it is not supported.
func KeyLength(suite string) int { return 0 }

// Handler holds a stream's callbacks; any may be nil. All callbacks of one stream run in order, one at a time, never on a clock.
type Handler struct {
	KeyDown, KeyUp func(key byte) // '0'-'9', '*', '#', 'A'-'D'
}

// KeyForm is how keys are sent.
type KeyForm uint8

// The forms.
const (
	Events KeyForm = iota // tones if events were not agreed
	Tones
)

// Stream is one call's audio. Its methods are safe for concurrent use.
type Stream struct{}

// Port returns the RTP port; RTCP is on the next.
func (s *Stream) Port() int { return 0 }

// Configure applies an offer and answer. The first call starts the audio.
func (s *Stream) Configure(p Params) error { return p.normalize() }

// Handle sets the callbacks. Keys that came before the first call are kept for it.
func (s *Stream) Handle(Handler) {}

// Play replaces what is playing. done, if not nil, runs when the last clip has been sent, unless Stop, Play or Close came first.
func (s *Stream) Play(clips []*Clip, done func()) {}

// Stop silences Play.
func (s *Stream) Stop() {}

// Info feeds a SIP INFO body to the key decoder. An error means that it holds no key.
func (s *Stream) Info(cseq uint32, contentType string, body []byte) error { return nil }

// Tap calls f for each packet time with what was heard and what we were sending. nil ends it.
func (s *Stream) Tap(f func(heard, sent []int16)) {}

// SendKeys queues presses (',' pauses half a second); done runs after the last.
func (s *Stream) SendKeys(keys string, form KeyForm, done func()) error { return nil }

// Done is closed when the stream ends.
func (s *Stream) Done() <-chan struct{} { return nil }

// Err says why it ended: ErrClosed, ErrTimeout or ErrPanic.
func (s *Stream) Err() error { return nil }

// Close frees the ports. It may be called from a callback, and more than once.
func (s *Stream) Close() error { return nil }

// Bridge relays audio and keys both ways until stop is called or either stream ends.
func Bridge(a, b *Stream) (stop func()) { return func() {} }

// Request notes the CSeq of a request other than INFO from the far end, the first INVITE included.
func (s *Stream) Request(cseq uint32) {}
