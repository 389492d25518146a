package policy

import (
	"strings"
	"unicode"
)

// syllables spells the hiragana in Unicode's order, from ぁ to ゖ.
var syllables = strings.Fields(`a a i i u u e e o o
	ka ga ki gi ku gu ke ge ko go  sa za shi ji su zu se ze so zo
	ta da chi ji tsu tsu zu te de to do  na ni nu ne no
	ha ba pa hi bi pi fu bu pu he be pe ho bo po  ma mi mu me mo
	ya ya yu yu yo yo  ra ri ru re ro  wa wa i e o n vu ka ke`)

// People write the long vowel of さとう as Satou, Sato or Satoh.
var (
	shortVowels    = strings.NewReplacer("ou", "o", "oo", "o", "uu", "u")
	passportVowels = strings.NewReplacer("ou", "oh", "oo", "oh", "uu", "u")
)

// hepburn returns the Hepburn spellings of a name in kana. Any other text is
// returned as it is. Whether ん is n or m does not matter: they share a key.
func hepburn(name string) []string {
	if !strings.ContainsFunc(name, func(c rune) bool { return unicode.In(c, unicode.Hiragana, unicode.Katakana) }) {
		return []string{name}
	}
	plain := romanize(name)
	return []string{plain, shortVowels.Replace(plain), passportVowels.Replace(plain)}
}

// romanize leaves the long-vowel mark ー in place; keypad skips it.
func romanize(name string) string {
	spelt, double := "", false
	for _, c := range name {
		if 'ァ' <= c && c <= 'ヶ' {
			c -= 'ァ' - 'ぁ'
		}
		if c < 'ぁ' || c > 'ゖ' {
			spelt += string(c)
			continue
		}
		syllable := syllables[c-'ぁ']
		switch {
		case c == 'っ':
			syllable = ""
		case strings.ContainsRune("ゃゅょぁぃぅぇぉ", c):
			spelt, syllable = glide(spelt, syllable)
		case double && syllable[0] == 'c':
			spelt += "t"
		case double:
			spelt += syllable[:1]
		}
		spelt += syllable
		double = c == 'っ'
	}
	return spelt
}

// glide joins a small kana to the syllable before it, whose vowel it replaces.
func glide(before, small string) (stem, ending string) {
	if before == "" || !strings.ContainsRune("aiueo", rune(before[len(before)-1])) {
		return before, small
	}
	stem = before[:len(before)-1]
	switch {
	case strings.HasSuffix(stem, "sh"), strings.HasSuffix(stem, "ch"), strings.HasSuffix(stem, "j"):
		return stem, strings.TrimPrefix(small, "y")
	case strings.HasSuffix(before, "u") && (stem == "" || strings.ContainsRune("aiueo", rune(stem[len(stem)-1]))):
		return stem + "w", small // ウィ
	}
	return stem, small
}
