package main

import (
	"os"
	"runtime/debug"
	"sync"
	"time"

	"pinline/internal/account"
)

// spareCollector makes garbage collection rarer for as long as hashes are queueing. Each
// leaves 19 MiB of garbage, so a flood would otherwise spend a twentieth of its CPU
// collecting after every other one. An administrator's own GOGC is left alone.
func spareCollector(stats func() account.Stats) (stop func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	done := make(chan struct{})
	var watcher sync.WaitGroup
	watcher.Go(func() {
		percent := map[bool]int{false: 100, true: 400}
		for flooded := false; ; {
			select {
			case <-done:
				return
			case <-time.After(time.Second):
			}
			if now := stats().HashesWaiting > 0; now != flooded {
				flooded = now
				debug.SetGCPercent(percent[flooded])
			}
		}
	})
	return func() {
		close(done)
		watcher.Wait()
	}
}
