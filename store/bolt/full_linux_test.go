package bolt_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pinline/store"
	"pinline/store/bolt"
)

func TestOnAFullDiskEveryUpdateFailsAndNothingIsLost(t *testing.T) {
	st, err := bolt.Open(t.Context(), filepath.Join(t.TempDir(), "db"), bolt.Options{})
	check(t, err)
	defer st.Close()
	put := func(key string, size int) error {
		return st.Update(t.Context(), func(w store.Writer) error { w.Put(key, make([]byte, size)); return nil })
	}
	var unlimited syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &unlimited))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 3 << 20, Max: unlimited.Max}))
	free := func() { check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &unlimited)) }
	defer free()

	stored := 0
	for ; stored < 100; stored++ {
		if err = put(fmt.Sprintf("k%03d", stored), 100_000); err != nil {
			break
		}
	}
	if err == nil || stored == 0 || !strings.Contains(err.Error(), "free space") {
		t.Fatalf("after %d updates: %v", stored, err)
	}
	if put("a", 1) == nil {
		t.Error("a small update went through after a large one had failed")
	}
	free()
	check(t, put("a", 1))
	check(t, st.View(t.Context(), func(r store.Reader) error {
		found := 0
		for range r.Scan(store.Range{}) {
			found++
		}
		if found != stored+1 {
			t.Errorf("%d records, want %d", found, stored+1)
		}
		return nil
	}))
}
