package policy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestASecretNeverPrints(t *testing.T) {
	secret := NewSecret("448207")
	holder := struct{ Shown, hidden Secret }{secret, secret}
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		fmt.Fprintf(&out, verb+verb+verb, secret, holder, &holder)
	}
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "a", secret, "b", holder)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "a", secret, "b", holder)
	if err := json.NewEncoder(&out).Encode(holder); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Contains(text, "448207") || strings.Contains(text, "343438323037") {
		t.Errorf("the secret is in %s", text)
	}
}

func TestTwoSpellingsOfAPasswordNormalizeToOne(t *testing.T) {
	composed, decomposed := NewSecret("caf\u00e9"), NewSecret("cafe\u0301")
	if composed.Equal(decomposed) || !composed.Normalized().Equal(decomposed.Normalized()) {
		t.Error("they should differ before normalizing and be equal after")
	}
}
