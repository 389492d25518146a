package policy

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	day         = 24 * time.Hour
	maxDuration = 36500 * day
)

var units = []struct {
	suffix byte
	length time.Duration
}{{'d', day}, {'h', time.Hour}, {'m', time.Minute}, {'s', time.Second}}

// Duration is a length of time written in whole days, hours, minutes and
// seconds, such as "180d" or "1h30m". Zero is written "0".
type Duration time.Duration

// ParseDuration reads a Duration of at most 100 years.
func ParseDuration(text string) (Duration, error) {
	rest := strings.ToLower(strings.TrimSpace(text))
	if rest == "0" {
		return 0, nil
	}
	var total time.Duration
	found := false
	for _, unit := range units {
		number, after, ok := strings.Cut(rest, string(unit.suffix))
		if !ok || !allDigits(number) || number == "" {
			continue
		}
		n, err := strconv.ParseInt(number, 10, 64)
		if err != nil || n > int64((maxDuration-total)/unit.length) {
			return 0, fmt.Errorf("%q is longer than the limit of %s", text, Duration(maxDuration))
		}
		total += time.Duration(n) * unit.length
		rest, found = after, true
	}
	if !found || rest != "" {
		return 0, fmt.Errorf("%q is not a duration: write a whole number and s, m, h or d, such as 30m or 180d", text)
	}
	return Duration(total), nil
}

// String writes the duration in the largest unit that divides it.
func (d Duration) String() string {
	if d == 0 {
		return "0"
	}
	for _, unit := range units {
		if time.Duration(d)%unit.length == 0 {
			return fmt.Sprintf("%d%c", int64(time.Duration(d)/unit.length), unit.suffix)
		}
	}
	return time.Duration(d).String()
}

// MarshalText returns the text of String.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads what ParseDuration reads.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := ParseDuration(string(text))
	if err == nil {
		*d = parsed
	}
	return err
}
