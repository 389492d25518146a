package policy

import (
	"math/bits"
	"slices"
	"strings"
	"unicode/utf8"
)

func (r Rule) checkPIN(pin string, owner Owner) []Reason {
	length := r.checkLength(utf8.RuneCountInString(pin), MaxPINLength)
	if !allDigits(pin) {
		return append([]Reason{NotDigits}, length...)
	}
	found := reasons(length)
	if r.TrivialChecks {
		digits := []rune(pin)
		found.add(Name, spellsName(pin, owner))
		found.add(Extension, containsExtension(pin, owner))
		found.add(ExtensionReversed, containsExtension(reversed(pin), owner))
		found.add(RepeatedGroup, repeatsGroup(pin))
		found.add(TwoDigits, differentDigits(pin) < 3)
		found.add(Run, longestRun(digits) >= 3)
		found.add(Sequence, consecutive(digits))
		found.add(KeypadLine, r.hasKeypadLine(pin))
		found.add(Common, favoured(pin) || slices.Contains(r.BlockList, pin))
	}
	found.add(Date, r.BlockDates && readsAsDate(pin))
	return found
}

// repeatsGroup needs to look only at groups of three: a longer group that
// occurs twice starts with one.
func repeatsGroup(pin string) bool {
	for i := 0; i+6 <= len(pin) && i < MaxPINLength; i++ {
		if strings.Contains(pin[i+3:], pin[i:i+3]) {
			return true
		}
	}
	return false
}

func differentDigits(pin string) int {
	var seen uint16
	for i := range len(pin) {
		seen |= 1 << (pin[i] - '0')
	}
	return bits.OnesCount16(seen)
}

var (
	linesOfThree = []string{"123", "456", "789", "147", "258", "369", "580", "159", "357"}
	linesOfFour  = []string{"2580"}
)

func (r Rule) hasKeypadLine(pin string) bool {
	lines := linesOfThree
	if r.KeypadLines == linesMinLength {
		switch {
		case r.MinLength == 4:
			lines = linesOfFour
		case r.MinLength > 4:
			return false
		}
	}
	backwards := reversed(pin)
	return slices.ContainsFunc(lines, func(line string) bool {
		return strings.Contains(pin, line) || strings.Contains(backwards, line)
	})
}

// favoured reports the patterns that people pick far more often than chance
// would. Under four digits nearly every PIN fits one, so none is looked for.
func favoured(pin string) bool {
	return len(pin) >= 4 && (doubled(pin) || pin == reversed(pin) || evenStep(pin) || countsInTens(pin))
}

// doubled matches 112233.
func doubled(pin string) bool {
	for ; len(pin) >= 2; pin = pin[2:] {
		if pin[0] != pin[1] {
			return false
		}
	}
	return pin == ""
}

// evenStep matches 246802.
func evenStep(pin string) bool {
	step := func(i int) byte { return (pin[i] + 10 - pin[i-1]) % 10 }
	for i := 2; i < len(pin); i++ {
		if step(i) != step(1) {
			return false
		}
	}
	return true
}

// countsInTens matches 102030 and 908070.
func countsInTens(pin string) bool {
	var tens []rune
	for ; len(pin) >= 2 && pin[1] == '0'; pin = pin[2:] {
		tens = append(tens, rune(pin[0]))
	}
	return pin == "" && consecutive(tens)
}
