package server

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

// health knows whether the store can decide a sign-in. It only informs /healthz and
// OPTIONS: a sign-in finds out for itself.
type health struct {
	up     atomic.Bool
	probe  func(context.Context) error
	every  time.Duration
	doubts chan struct{}
	log    *slog.Logger
}

const (
	probeLimit = 3 * time.Second
	// A probe costs a flush to disk, so a local file, which seldom fails, is probed seldom.
	probeOften  = time.Second
	probeSeldom = 30 * time.Second
)

func newHealth(probe func(context.Context) error, remote bool, log *slog.Logger) *health {
	h := &health{probe: probe, every: probeSeldom, doubts: make(chan struct{}, 1), log: log}
	if remote {
		h.every = probeOften
	}
	h.up.Store(true) // Opening the store has just written to it.
	return h
}

// doubt asks for a probe now.
func (h *health) doubt() {
	select {
	case h.doubts <- struct{}{}:
	default:
	}
}

func (h *health) watch(ctx context.Context) {
	for wait := h.every; ; {
		select {
		case <-ctx.Done():
			return
		case <-h.doubts:
		case <-time.After(wait):
		}
		limited, cancel := context.WithTimeout(ctx, probeLimit)
		err := h.probe(limited)
		cancel()
		switch wasUp := h.up.Swap(err == nil); {
		case ctx.Err() != nil:
		case err != nil && wasUp:
			h.log.Error("the store is down, so nobody can sign in", "error", err)
			wait = probeOften
		case err == nil && !wasUp:
			h.log.Info("the store is back")
			wait = h.every
		}
	}
}
