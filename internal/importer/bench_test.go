package importer

import (
	"fmt"
	"strings"
	"testing"

	"pinline/internal/account/accounttest"
)

// BenchmarkImport100000 measures all but the hashes.
func BenchmarkImport100000(b *testing.B) {
	var list strings.Builder
	list.WriteString("alias,extension,first name,last name,email\n")
	for i := range 100_000 {
		fmt.Fprintf(&list, "user%d,%d,Ann,Lee,user%[1]d@example.com\n", i, 1_000_000+i)
	}
	for b.Loop() {
		site := accounttest.Open(b)
		plan, err := NewPlan(b.Context(), site.Service, accounttest.Admin, textFile(list.String()), Options{}, nil)
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(b.Elapsed().Seconds(), "plan-s")
		if _, err := plan.Apply(b.Context(), accounttest.Admin, false, nil, func([]Secrets) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
