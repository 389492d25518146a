package policy

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// spellsName reports whether pin is the owner's name typed on a keypad.
func spellsName(pin string, owner Owner) bool {
	firsts := append(keypadSpellings(owner.FirstName), keypadSpellings(owner.LatinFirstName)...)
	lasts := append(keypadSpellings(owner.LastName), keypadSpellings(owner.LatinLastName)...)
	if slices.Contains(firsts, pin) || slices.Contains(lasts, pin) {
		return true
	}
	for _, first := range firsts {
		for _, last := range lasts {
			if pin == first+last || pin == last+first || pin == first+last[:1] || pin == first[:1]+last {
				return true
			}
		}
	}
	return false
}

// keypadSpellings returns the keys for each usual Latin spelling of a name.
// None is empty.
func keypadSpellings(name string) []string {
	if name == "" {
		return nil
	}
	var spellings []string
	for _, latin := range hepburn(norm.NFKC.String(name)) {
		if keys := keypad(latin); keys != "" {
			spellings = append(spellings, keys)
		}
	}
	return spellings
}

// Unicode does not split these letters into a base and an accent.
var plainLetters = map[rune]string{
	'ß': "ss", 'æ': "ae", 'œ': "oe", 'ø': "o", 'đ': "d", 'ð': "d", 'þ': "th", 'ł': "l", 'ħ': "h", 'ı': "i",
}

// keypad returns "" for a name with a letter that no key carries.
func keypad(name string) string {
	const keys = "22233344455566677778889999"
	var spelt []byte
	for _, c := range norm.NFD.String(strings.ToLower(name)) {
		switch {
		case 'a' <= c && c <= 'z':
			spelt = append(spelt, keys[c-'a'])
		case isDigit(c):
			spelt = append(spelt, byte(c))
		case plainLetters[c] != "":
			spelt = append(spelt, keypad(plainLetters[c])...)
		case unicode.IsLetter(c) && !unicode.Is(unicode.Lm, c): // Lm holds apostrophes, such as the okina
			return ""
		}
	}
	return string(spelt)
}
