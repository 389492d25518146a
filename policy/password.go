package policy

import (
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

func (r Rule) checkPassword(password string, owner Owner) []Reason {
	found := reasons(r.checkLength(utf8.RuneCountInString(password), MaxPasswordLength))
	if !r.TrivialChecks {
		return found
	}
	folded := cases.Fold().String(password)
	alias := cases.Fold().String(norm.NFKC.String(owner.Alias))
	found.add(Classes, classes(password) < 3)
	found.add(Alias, alias != "" && (strings.Contains(folded, alias) || strings.Contains(folded, reversed(alias))))
	found.add(Extension, containsExtension(password, owner))
	found.add(Run, longestRun([]rune(password)) >= 4)
	found.add(Sequence, consecutive([]rune(folded)))
	return found
}

// classes counts a letter that has no case, such as a kanji, as a symbol.
func classes(password string) int {
	var seen uint8
	for _, c := range password {
		switch {
		case unicode.IsUpper(c):
			seen |= 1
		case unicode.IsLower(c):
			seen |= 2
		case unicode.IsDigit(c):
			seen |= 4
		default:
			seen |= 8
		}
	}
	return bits.OnesCount8(seen)
}
