package bolt

import (
	"fmt"
	"runtime/debug"
	"time"

	"go.etcd.io/bbolt"

	"pinline/store"
	"pinline/store/internal/txn"
)

// session copies what it reads out of the mapped file.
type session struct {
	*engine
	tx    *bbolt.Tx
	start time.Time
}

func (s *session) Now() time.Time { return s.start }

func (s *session) Get(keys []string) (_ [][]byte, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	cursor := s.tx.Bucket(bucket).Cursor()
	values := make([][]byte, len(keys))
	for i, key := range keys {
		if k, v := cursor.Seek([]byte(key)); k != nil && string(k) == key {
			values[i] = append([]byte{}, v...)
		}
	}
	return values, nil
}

func (s *session) Scan(r store.Range, limit int) (page []txn.Record, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	cursor := s.tx.Bucket(bucket).Cursor()
	step := cursor.Next
	var k, v []byte
	if r.Reverse {
		step = cursor.Prev
		if k, _ = cursor.Seek([]byte(r.To)); k == nil || r.To == "" {
			k, v = cursor.Last()
		} else {
			k, v = cursor.Prev()
		}
	} else {
		k, v = cursor.Seek([]byte(r.From))
	}
	for ; k != nil && len(page) < limit && string(k) >= r.From && (r.To == "" || string(k) < r.To); k, v = step() {
		page = append(page, txn.Record{Key: string(k), Value: append([]byte{}, v...)})
	}
	return page, nil
}

func (s *session) Commit(writes []txn.Record) (err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	records := s.tx.Bucket(bucket)
	records.FillPercent = 0.85 // Most of the file is the audit trail, which only grows at its end.
	// On a full disk some commits still fit in the file's free pages. If those of
	// right guesses did and those of wrong ones did not, guessing would be free.
	// So after one failure, each must prove that there is room for many.
	ballast := txn.Record{Key: "\x00ballast"}
	if s.starved {
		ballast.Value = make([]byte, 1<<20)
	}
	s.starved = true
	for _, w := range append(writes, ballast) {
		if w.Value == nil {
			err = records.Delete([]byte(w.Key))
		} else {
			err = records.Put([]byte(w.Key), w.Value)
		}
		if err != nil {
			return err
		}
	}
	if err := s.tx.Commit(); err != nil {
		return fmt.Errorf("cannot write the database: %w: check the free space on the disk of %s", err, s.path)
	}
	s.starved = false
	return nil
}

func (s *session) End() { _ = s.tx.Rollback() }
