// Package store keeps records in key order and changes them atomically. Its
// two implementations, bolt and postgres, pass one conformance suite. What the
// records mean is the business of whoever writes them.
package store

import (
	"context"
	"errors"
	"iter"
	"time"
)

// ErrDamaged is in the chain of an error that no retry will mend.
var ErrDamaged = errors.New("damaged")

// Store is safe for concurrent use. Each method calls its function at most
// once, and the function must not call the Store.
type Store interface {
	// View reads from one snapshot. It holds up no Update, unless that makes a
	// bolt file outgrow its memory map (8 GiB, or 32 MiB on Windows).
	View(ctx context.Context, read func(Reader) error) error
	// Update runs change alone, among all processes that share the store. If it
	// returns nil, all that change wrote or read is durable. If change fails,
	// nothing is written. After any other error, all or nothing is.
	Update(ctx context.Context, change func(Writer) error) error
	// Close waits for the Update in progress.
	Close() error
}

// Reader is a transaction that reads. If the database fails, reads find
// nothing, and View or Update returns the failure whatever its function does.
type Reader interface {
	// Now is the store's own clock at the start of the transaction, so that all
	// who share a store agree on the time.
	Now() time.Time
	// Get returns nil for a missing key. The caller must not change the value.
	Get(key string) []byte
	// Prefetch makes later Gets of these keys cost no round trip.
	Prefetch(keys []string)
	// Scan yields records in the order of their keys' bytes. It does not see
	// what is written after it has begun.
	Scan(r Range) iter.Seq2[string, []byte]
	// Err returns the failure so far. Ask before acting outside the store on
	// what was read.
	Err() error
}

// Writer is a transaction that reads its own writes. A key has from 1 to 1,024
// bytes and does not begin with a zero byte.
type Writer interface {
	Reader
	Put(key string, value []byte)
	Delete(key string)
}

// Range is the keys from From up to, but without, To. An empty To is no bound.
type Range struct {
	From, To string
	Reverse  bool
}

// Prefix returns the range of the keys that begin with prefix.
func Prefix(prefix string) Range {
	end := []byte(prefix)
	for len(end) > 0 && end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	if len(end) > 0 {
		end[len(end)-1]++
	}
	return Range{From: prefix, To: string(end)}
}
