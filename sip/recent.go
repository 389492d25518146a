package sip

import "time"

// recent remembers each entry for at least ttl, unless more than limit follow
// it. It holds at most twice limit entries and needs no timer. It is not safe
// for concurrent use.
type recent[K comparable, V any] struct {
	ttl        time.Duration
	limit      int
	young, old map[K]V
	youngSince time.Time
	since      time.Time // nothing put at or after this time has been forgotten
}

func (r *recent[K, V]) get(now time.Time, key K) (V, bool) {
	r.age(now)
	v, ok := r.young[key]
	if !ok {
		v, ok = r.old[key]
	}
	return v, ok
}

func (r *recent[K, V]) put(now time.Time, key K, value V) {
	r.age(now)
	if len(r.young) >= r.limit {
		r.turn(now)
	}
	if r.young == nil {
		r.young = map[K]V{}
	}
	r.young[key] = value
}

func (r *recent[K, V]) age(now time.Time) {
	switch elapsed := now.Sub(r.youngSince); {
	case elapsed >= 2*r.ttl:
		r.young, r.old, r.since, r.youngSince = nil, nil, now.Add(-r.ttl), now
	case elapsed >= r.ttl:
		r.turn(now)
	}
}

func (r *recent[K, V]) turn(now time.Time) {
	if r.old != nil {
		r.since = r.youngSince
	}
	r.young, r.old, r.youngSince = nil, r.young, now
}
