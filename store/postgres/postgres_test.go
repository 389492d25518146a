package postgres_test

import (
	"net"
	"strings"
	"testing"
	"time"

	"pinline/store/postgres"
)

func TestNoErrorHoldsThePasswordOrWaitsForASilentServer(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	at := silent.Addr().String()
	for _, url := range []string{
		"postgres://u:sesame@" + at + "/db",
		"postgres://u@" + at + "/db?password=sesame",
		"postgres://u:sesame@" + at + "/db?sslmode=what",
		"postgres://u:sesame%zz@" + at + "/db",
		"postgres://" + at + "/sesame@" + at + "/db",
		"postgres://u:sesame@" + at + "x/db",
	} {
		_, err := postgres.Open(t.Context(), url, postgres.Options{Timeout: 20 * time.Millisecond})
		if err == nil || strings.Contains(err.Error(), "sesame") || strings.Contains(err.Error(), "\n") {
			t.Errorf("Open(%q) = %v", url, err)
		}
	}
}
