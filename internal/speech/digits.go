package speech

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"pinline/policy"
)

var digitWords = map[string]string{
	"zero": "0", "oh": "0", "o": "0", "nought": "0", "one": "1", "two": "2", "three": "3", "four": "4",
	"five": "5", "six": "6", "seven": "7", "eight": "8", "nine": "9", "niner": "9",
}

var repeatWords = map[string]int{"double": 2, "triple": 3, "treble": 3}

// Digits reads a transcript that is clearly and only digits. Words that merely sound like
// one ("for", "to") and numbers that can be written two ways ("forty four") are not.
func Digits(transcript policy.Secret) (digits policy.Secret, ok bool) {
	var out strings.Builder
	repeat := 1
	for _, word := range words(transcript.Reveal()) {
		if n, isRepeat := repeatWords[word]; isRepeat && repeat == 1 {
			repeat = n
			continue
		}
		if digit, isWord := digitWords[word]; isWord {
			word = digit
		}
		// "double 48" could be 448 or 4848.
		if strings.Trim(word, "0123456789") != "" || repeat > 1 && len(word) > 1 || out.Len() > policy.MaxPINLength {
			return policy.Secret{}, false
		}
		out.WriteString(strings.Repeat(word, repeat))
		repeat = 1
	}
	if out.Len() == 0 || out.Len() > policy.MaxPINLength || repeat > 1 {
		return policy.Secret{}, false
	}
	return policy.NewSecret(out.String()), true
}

// words splits at the marks that recognizers put between digits. Any other mark, such as
// "$" or "%", stands for a word that was heard, and so stays to be refused.
func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(norm.NFKC.String(text)), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.Is(unicode.Pd, r) || strings.ContainsRune(`.,!?"()、。・`, r)
	})
}
