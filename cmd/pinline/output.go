package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"golang.org/x/text/width"
)

// unsafeRune reports whether a terminal might obey r instead of showing it: the
// controls, and the marks that reorder or break a line.
func unsafeRune(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// printable returns users' text with whatever a terminal might obey written as an escape.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unsafeRune(r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// printJSON writes a value on one line. It also escapes the controls that JSON allows bare.
func (a *app) printJSON(value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	var out strings.Builder
	for _, r := range string(text) {
		if !unsafeRune(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	_, err = fmt.Fprintln(a.stdout, out.String())
	return err
}

// report prints the result of a change: the value with --json, otherwise a sentence.
func (a *app) report(value any, format string, args ...any) error {
	if a.JSON {
		return a.printJSON(value)
	}
	_, err := fmt.Fprintln(a.stdout, printable(fmt.Sprintf(format, args...)))
	return err
}

// note tells the person at the terminal something that is no result.
func (a *app) note(format string, args ...any) {
	fmt.Fprintln(a.stderr, printable(fmt.Sprintf(format, args...)))
}

// printList prints items as JSON lines, or as the rows of a table.
func printList[T any](a *app, t *table, items []T, row func(T) []string) error {
	for _, item := range items {
		if !a.JSON {
			t.add(row(item)...)
		} else if err := a.printJSON(item); err != nil {
			return err
		}
	}
	return t.flush(a.stdout)
}

// table lines up columns by their width on a terminal, where text/tabwriter
// would count a Japanese character as one cell. It can be flushed page by page:
// columns then only ever widen.
type table struct {
	// heading is printed before the first row, if there is one.
	heading []string
	rows    [][]string
	widths  []int
	// count is the rows added so far.
	count int
}

func newTable(heading ...string) *table { return &table{heading: heading} }

func (t *table) add(cells ...string) {
	if t.count++; t.count == 1 && t.heading != nil {
		t.push(t.heading)
	}
	t.push(cells)
}

func (t *table) push(cells []string) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		if i == len(t.widths) {
			t.widths = append(t.widths, 0)
		}
		row[i] = printable(cell)
		t.widths[i] = max(t.widths[i], displayWidth(row[i]))
	}
	t.rows = append(t.rows, row)
}

func (t *table) flush(w io.Writer) error {
	var out strings.Builder
	for _, row := range t.rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(cell + strings.Repeat(" ", t.widths[i]-displayWidth(cell)+2))
		}
		out.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	t.rows = nil
	_, err := io.WriteString(w, out.String())
	return err
}

func displayWidth(text string) (cells int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			cells += 2
		default:
			cells++
		}
	}
	return cells
}

// when writes a time for people, in the local zone.
func when(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.Local().Format("2006-01-02 15:04")
}
