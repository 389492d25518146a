package media

import "sync"

type tap struct {
	f     func(heard, sent []int16)
	heard playout
}

type tapFrame struct {
	f           func(heard, sent []int16)
	n           int
	heard, sent [maxFrame]int16
}

var tapFrames = sync.Pool{New: func() any { return new(tapFrame) }}

// Tap calls f once every packet time, like a [Handler] callback, with the
// samples heard from the far end and as many that we were sending. The heard
// ones are in order and about 60 ms old; loss and suppressed silence are zeros.
// f must not keep the slices. A nil f ends the tap, though frames that are
// already queued still arrive.
func (s *Stream) Tap(f func(heard, sent []int16)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tap = nil
	if f != nil {
		s.tap = &tap{f: f}
	}
}

func (s *Stream) reportAudio(sent []byte) {
	frame := tapFrames.Get().(*tapFrame)
	frame.f, frame.n = s.tap.f, len(sent)
	s.tap.heard.take(frame.heard[:frame.n])
	s.params.Codec.decode(frame.sent[:], sent)
	if len(s.callbacks.queue) >= maxBacklog/2 {
		s.drop(dropBacklog)
		return
	}
	s.enqueue(callback{frame: frame})
}

func (t *tapFrame) deliver() {
	t.f(t.heard[:t.n], t.sent[:t.n])
	*t = tapFrame{} // it may hold a spoken PIN
	tapFrames.Put(t)
}
