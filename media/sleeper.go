package media

import "time"

const (
	overslept = 5 * time.Millisecond // Go's timers are up to 1 ms late on an idle machine
	// Oversleeping twice within strikeWindow means that the cores are contended.
	strikeWindow = 500 * time.Millisecond
	alertPeriod  = 10 * time.Second
)

// sleeper waits for a clock's next tick. Go's timers are the cheapest way while
// a core is free. When none is, a timer queues behind whatever threads are busy,
// so for a while the clock takes a thread of its own, which the system wakes
// directly. That costs about a tenth more CPU.
type sleeper struct {
	lastStrike, alertUntil time.Time
	leave                  func() // gives the thread back; nil without one
}

func (s *sleeper) until(due time.Time) {
	now := time.Now()
	if !now.Before(due) {
		return
	}
	if !now.Before(s.alertUntil) {
		s.relax()
		time.Sleep(due.Sub(now))
	} else {
		if s.leave == nil {
			s.leave = takeThread()
		}
		sleepThread(due)
	}
	s.woke(due, time.Now())
}

func (s *sleeper) woke(due, now time.Time) {
	if now.Sub(due) < overslept {
		return
	}
	if now.Sub(s.lastStrike) < strikeWindow {
		s.alertUntil = now.Add(alertPeriod)
	}
	s.lastStrike = now
}

func (s *sleeper) relax() {
	if s.leave != nil {
		s.leave()
		s.leave = nil
	}
}
