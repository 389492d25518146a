package policy

import (
	"slices"
	"strings"
)

func isDigit(c rune) bool { return '0' <= c && c <= '9' }

func allDigits(s string) bool {
	return !strings.ContainsFunc(s, func(c rune) bool { return !isDigit(c) })
}

func reversed(s string) string {
	chars := []rune(s)
	slices.Reverse(chars)
	return string(chars)
}

// containsExtension compares digits only, since an alternate may be written
// as +1 408 555 0100.
func containsExtension(secret string, owner Owner) bool {
	return slices.ContainsFunc(owner.Extensions, func(extension string) bool {
		digits := strings.Map(func(c rune) rune {
			if isDigit(c) {
				return c
			}
			return -1
		}, extension)
		return digits != "" && strings.Contains(secret, digits)
	})
}

func longestRun(chars []rune) int {
	longest, run := 0, 0
	for i := range chars {
		if i > 0 && chars[i] != chars[i-1] {
			run = 0
		}
		run++
		longest = max(longest, run)
	}
	return longest
}

// consecutive reports whether the whole of chars goes up, or down, by one.
func consecutive(chars []rune) bool {
	if len(chars) < 2 {
		return false
	}
	step := chars[1] - chars[0]
	for i := 2; i < len(chars); i++ {
		if chars[i]-chars[i-1] != step {
			return false
		}
	}
	return step == 1 || step == -1
}
