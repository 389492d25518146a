package policy

import (
	"slices"
	"strings"
	"testing"
)

func TestPasswordChecks(t *testing.T) {
	for password, want := range map[string][]Reason{
		"Tr4in-yard":               nil,
		"!Coool-cat":               nil,
		"Ünï-çödé":                 nil,
		"Ünï-çöd":                  {TooShort}, // more than eight bytes
		"U\u0308ni\u0308-cod":      {TooShort},
		"lower-only":               {Classes},
		"my-HSuzuki-1":             {Alias},
		"ikuzusH-1x":               {Alias},
		"Desk-4085":                {Extension},
		"!Cooool1":                 {Run},
		"!Cooool":                  {TooShort, Run},
		"abcdef":                   {TooShort, Classes, Sequence},
		"hgfedcba":                 {Classes, Sequence},
		strings.Repeat("aB1-", 64): nil,
		strings.Repeat("aB1-", 65): {TooLong},
	} {
		if got := Default(Password).Check(Password, NewSecret(password), hanako); !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", password, got, want)
		}
	}
}
