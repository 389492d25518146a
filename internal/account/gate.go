package account

import (
	"context"
	"slices"
	"sync"
)

// priority orders those who wait for a hash worker.
type priority int

const (
	live priority = iota // somebody is waiting for the answer
	bulk
)

// gate bounds the hashes that run at once. Bulk work gets a worker only while
// no live work waits, so it delays a sign-in by one hash at most.
type gate struct {
	workers, queue int

	mu      sync.Mutex
	running int
	waiting [2][]chan struct{}
}

func (g *gate) enter(ctx context.Context, p priority) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	g.mu.Lock()
	if g.running < g.workers {
		g.running++
		g.mu.Unlock()
		return nil
	}
	if p == live && len(g.waiting[live]) >= g.queue {
		g.mu.Unlock()
		return ErrBusy
	}
	turn := make(chan struct{})
	g.waiting[p] = append(g.waiting[p], turn)
	g.mu.Unlock()

	select {
	case <-turn:
		return nil
	case <-ctx.Done():
	}
	g.mu.Lock()
	place := slices.Index(g.waiting[p], turn)
	if place >= 0 {
		g.waiting[p] = slices.Delete(g.waiting[p], place, place+1)
	}
	g.mu.Unlock()
	if place < 0 {
		g.leave() // The turn came as we gave up.
	}
	return ctx.Err()
}

func (g *gate) leave() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for p, line := range g.waiting {
		if len(line) > 0 {
			close(line[0])
			g.waiting[p] = line[1:]
			return
		}
	}
	g.running--
}

func (g *gate) load() (running, waiting int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.running, len(g.waiting[live])
}
