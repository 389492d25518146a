package prompts

import (
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Recording is one WAV file that a catalogue calls for.
type Recording struct {
	// Name is the file's name without ".wav".
	Name string
	// Text is what the file says.
	Text string
	// Sentence is the whole text, with "{n}" for the number, if the file is
	// only the part before or after that.
	Sentence string
}

// Script lists the recordings that a catalogue calls for: the prompts by name,
// then the numbers.
func Script(catalogue io.Reader) ([]Recording, error) {
	c, err := readCatalogue(catalogue, english())
	if err != nil {
		return nil, err
	}
	return c.script(), nil
}

// Script lists the recordings that the language with this tag has, or nil if it
// is not spoken. It leaves out those that fall back to English.
func (l *Library) Script(tag string) []Recording {
	if v := l.find(tag); v != nil {
		return v.script()
	}
	return nil
}

func (c *catalogue) script() []Recording {
	var all []Recording
	for _, name := range slices.Sorted(maps.Keys(c.prompts)) {
		all = append(all, c.prompts[name].script(name)...)
	}
	for _, n := range slices.Sorted(maps.Keys(c.numbers)) {
		all = append(all, Recording{Name: numberName(n), Text: c.numbers[n]})
	}
	return all
}

func (f forms) script(prompt string) []Recording {
	var all []Recording
	for _, key := range slices.Sorted(maps.Keys(f)) {
		before, after := f.split(prompt, key)
		all = slices.Concat(all, before, after)
	}
	return all
}

// split returns the recordings, at most one each, that go before and after the
// number in a form. A form without a number is all before.
func (f forms) split(prompt, key string) (before, after []Recording) {
	name, text := strings.TrimSuffix(prompt+"."+key, "."), f[key]
	head, tail, found := strings.Cut(text, placeholder)
	if !found {
		return []Recording{{Name: name, Text: text}}, nil
	}
	if spoken(head) {
		before = []Recording{{name + ".before", strings.TrimSpace(head), text}}
	}
	if spoken(tail) {
		after = []Recording{{name + ".after", strings.TrimSpace(tail), text}}
	}
	return before, after
}

func numberName(n int) string { return "number." + strconv.Itoa(n) }
