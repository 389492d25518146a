//go:build services

package account_test

import (
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pinline/internal/account"
	"pinline/internal/account/accounttest"
	"pinline/internal/pgtest"
	"pinline/store/postgres"
)

// BenchmarkPostgreSQL shows how many verdicts a second the shared database takes
// from all nodes together, with a cheap hash. Run with -benchtime 1x.
func BenchmarkPostgreSQL(b *testing.B) {
	const users, verdicts = 10_000, 3000
	url, keyFile := pgtest.Start(b).NewDatabase(), filepath.Join(b.TempDir(), "key")
	var nodes []*account.Service
	for range 2 {
		st := must(postgres.Open(b.Context(), url, postgres.Options{Timeout: time.Minute}))
		node := must(account.Open(b.Context(), st, account.Options{KeyFile: keyFile, Hash: accounttest.CheapHash}))
		defer node.Close()
		nodes = append(nodes, node)
	}
	populate(b, nodes[0], users, 0)
	signIn := func(i int) {
		equal(b, must(nodes[i%2].VerifyPIN(b.Context(), attempt("", extension(i*7919%users), pin))).Outcome, account.Accepted)
	}
	alone, _ := medians(200, signIn)
	start := time.Now()
	inParallel(32, verdicts, signIn)
	fmt.Printf("one verdict: %.1f ms (median); two nodes, 32 at once: %.0f a second\n", alone[0]/1000, verdicts/time.Since(start).Seconds())
}

func inParallel(goroutines, n int, do func(i int)) {
	var wg sync.WaitGroup
	var next atomic.Int64
	for range goroutines {
		wg.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				do(i)
			}
		})
	}
	wg.Wait()
}
