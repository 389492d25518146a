package policy

import "time"

// Expiry is where a secret stands in its life. The zero value never expires.
type Expiry struct {
	// At is the first moment at which the secret is expired.
	At      time.Time
	Expired bool
	// Warn is set from the start of the warning period until expiry.
	Warn bool
	// Days is the time left, rounded up: the last 24 hours are one day.
	Days int
}

// Expiry judges, at now, a secret that was set at changed.
func (r Rule) Expiry(changed, now time.Time) Expiry {
	if r.MaxAge == 0 {
		return Expiry{}
	}
	at := changed.Add(time.Duration(r.MaxAge))
	left := at.Sub(now)
	if left <= 0 {
		return Expiry{At: at, Expired: true}
	}
	return Expiry{At: at, Warn: left <= time.Duration(r.ExpiryWarning), Days: int((left-1)/day) + 1}
}

// TooSoon reports whether min_age forbids a voluntary change at now. It must
// not be asked about a change that is demanded.
func (r Rule) TooSoon(changed, now time.Time) bool {
	return r.MinAge > 0 && now.Before(changed.Add(time.Duration(r.MinAge)))
}
