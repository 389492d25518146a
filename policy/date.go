package policy

import (
	"slices"
	"time"
)

// dateLayouts holds, by length, the orders in which people write a date.
var dateLayouts = map[int][]string{
	4: {"0102", "0201", "2006"},
	6: {"010206", "020106", "060102", "012006", "200601"},
	8: {"01022006", "02012006", "20060102"},
}

func readsAsDate(pin string) bool {
	return slices.ContainsFunc(dateLayouts[len(pin)], func(layout string) bool {
		date, err := time.Parse(layout, pin)
		if err != nil {
			return false
		}
		noYear := layout == "0102" || layout == "0201"
		return noYear || date.Year() >= 1900 && date.Year() <= 2099
	})
}
