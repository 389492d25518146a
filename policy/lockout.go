package policy

import "time"

// Failures is one credential's record of wrong guesses. A success or an
// administrator's unlock sets it back to the zero value.
//
// It holds when a lock began rather than when it ends, so that a changed rule
// applies at once.
type Failures struct {
	// Count is the failures in the current window.
	Count int `json:"count,omitzero"`
	// Total is the failures since the last success.
	Total    int       `json:"total,omitzero"`
	Last     time.Time `json:"last,omitzero"`
	LockedAt time.Time `json:"locked_at,omitzero"`
}

// Locked reports whether the failures lock the credential at now, and until
// when. A lock that only an administrator can lift has a zero until.
func (r Rule) Locked(f Failures, now time.Time) (locked bool, until time.Time) {
	if f.LockedAt.IsZero() {
		return false, time.Time{}
	}
	if r.AdminUnlock || reached(f.Total, r.HardLimit) {
		return true, time.Time{}
	}
	if until = f.LockedAt.Add(time.Duration(r.Lockout)); now.Before(until) {
		return true, until
	}
	return false, time.Time{}
}

// Current returns the record as it stands at now: without a lock that has run
// out, and without a count whose window has closed.
func (r Rule) Current(f Failures, now time.Time) Failures {
	if locked, _ := r.Locked(f, now); locked {
		return f
	}
	if !f.LockedAt.IsZero() || !now.Before(f.Last.Add(time.Duration(r.FailureWindow))) {
		f.Count, f.LockedAt = 0, time.Time{}
	}
	return f
}

// Fail adds a wrong guess at now and reports whether it is the one that locks.
// A guess during a lock changes nothing.
func (r Rule) Fail(f Failures, now time.Time) (next Failures, locks bool) {
	if locked, _ := r.Locked(f, now); locked {
		return f, false
	}
	f = r.Current(f, now)
	f.Count++
	f.Total++
	f.Last = now
	if reached(f.Count, r.MaxFailures) || reached(f.Total, r.HardLimit) {
		f.LockedAt = now
		return f, true
	}
	return f, false
}

// reached takes a limit of zero as no limit.
func reached(n, limit int) bool { return limit > 0 && n >= limit }
