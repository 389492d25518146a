package postgres

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestThePulseEndsWhenStoppedOrWhenAnUpdateHangs(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*pulse)
		want      int32
	}{
		"hung":        {func(*pulse) {}, 9},
		"stopped":     {(*pulse).stop, 3},
		"hung, later": {func(p *pulse) { p.pause()() }, 13},
	} {
		synctest.Test(t, func(t *testing.T) {
			var p pulse
			var beats atomic.Int32
			p.start(time.Second, 10*time.Second, func() { beats.Add(1) })
			time.Sleep(3500 * time.Millisecond)
			c.meanwhile(&p)
			if time.Sleep(time.Hour); beats.Load() != c.want {
				t.Errorf("%s: %d beats, want %d", name, beats.Load(), c.want)
			}
		})
	}
}
