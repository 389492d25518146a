package postgres

import (
	"sync"
	"time"
)

// pulse lets PostgreSQL tell a node that computes in its turn, as a large import does, from
// one that has lost power and will never close its connection. The zero value never beats.
type pulse struct {
	mu     sync.Mutex // held by whoever uses the connection
	timer  *time.Timer
	worked time.Time
}

// start calls beat at an interval, but not once limit has passed without a pause: an update
// that hangs must lose its turn too.
func (p *pulse) start(interval, limit time.Duration, beat func()) {
	defer p.pause()()
	p.timer = time.AfterFunc(interval, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.timer != nil && time.Since(p.worked) < limit {
			beat()
			p.timer.Reset(interval)
		}
	})
}

// pause keeps the connection for a statement, until resume.
func (p *pulse) pause() (resume func()) {
	p.mu.Lock()
	return func() {
		p.worked = time.Now()
		p.mu.Unlock()
	}
}

// stop waits for a beat in progress, and none follows.
func (p *pulse) stop() {
	defer p.pause()()
	if p.timer != nil {
		p.timer.Stop()
		p.timer = nil
	}
}
