package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/term"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"pinline/policy"
)

type pinCmd struct {
	Check pinCheckCmd `cmd:"" help:"Say why each PIN on standard input would be refused."`
}

func (pinCmd) Help() string {
	return `Example:

    pinline pin check --extension 4085 < pins.txt`
}

type pinCheckCmd struct {
	Extension string   `placeholder:"N" help:"The owner's extension."`
	Alternate []string `placeholder:"N" help:"Another number of the owner's. Repeatable."`
	FirstName string   `placeholder:"S" help:"The owner's first name."`
	LastName  string   `placeholder:"S" help:"The owner's last name."`
	Setting   []string `sep:"none" placeholder:"SETTING=VALUE" help:"Change a setting of the default rule. Repeatable."`
}

func (pinCheckCmd) Help() string {
	return `Reads one PIN a line and prints one verdict a line, without the PIN. It needs no store.
A refused PIN is a result, not a failure: the exit code is 0 once every line is judged.

Examples:

    pinline pin check --extension 4085 --first-name Hanako
    seq -w 0 999999 | pinline pin check --json | grep -c false
    pinline pin check --setting min_length=8 --setting block_dates=true < pins.txt`
}

func (c *pinCheckCmd) Run(a *app) error {
	rule := policy.Default(policy.PIN)
	for _, setting := range c.Setting {
		name, value, _ := strings.Cut(setting, "=")
		if err := rule.Set(name, value); err != nil {
			return usageError{err}
		}
	}
	owner := policy.Owner{FirstName: c.FirstName, LastName: c.LastName, Extensions: c.Alternate}
	if c.Extension != "" {
		owner.Extensions = append(owner.Extensions, c.Extension)
	}
	out := bufio.NewWriter(a.stdout)
	judge := func(pin string) error {
		return printVerdict(out, a.JSON, rule.Check(policy.PIN, policy.NewSecret(strings.TrimSpace(pin)), owner))
	}
	if term.IsTerminal(int(a.stdin.Fd())) {
		return eachTypedPIN(a, func(pin string) error { return errors.Join(judge(pin), out.Flush()) })
	}
	return errors.Join(eachLine(flushBeforeRead{a.stdin, out}, judge), out.Flush())
}

func printVerdict(out io.Writer, asJSON bool, reasons []policy.Reason) error {
	if asJSON {
		return json.NewEncoder(out).Encode(struct {
			OK      bool            `json:"ok"`
			Reasons []policy.Reason `json:"reasons"`
		}{len(reasons) == 0, append([]policy.Reason{}, reasons...)})
	}
	verdict := "ok"
	if len(reasons) > 0 {
		var why []string
		for _, reason := range reasons {
			why = append(why, fmt.Sprintf("%s (%s)", reason.Explain(), reason))
		}
		verdict = "refused: it " + strings.Join(why, "; ")
	}
	_, err := fmt.Fprintln(out, verdict)
	return err
}

func eachTypedPIN(a *app, judge func(string) error) error {
	for {
		fmt.Fprint(a.stderr, "PIN (hidden; empty to end): ")
		pin, err := term.ReadPassword(int(a.stdin.Fd()))
		fmt.Fprintln(a.stderr)
		if err != nil || len(pin) == 0 {
			return err
		}
		if err := judge(string(pin)); err != nil {
			return err
		}
	}
}

// eachLine passes on the start of a line that is far too long for a PIN, so that
// every line gets its verdict and memory stays bounded.
func eachLine(r io.Reader, judge func(string) error) error {
	lines := bufio.NewReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	for first := true; ; {
		line, more, err := lines.ReadLine()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && first {
			err = judge(string(line))
		}
		if err != nil {
			return err
		}
		first = !more
	}
}

// flushBeforeRead lets a program that writes one PIN read its verdict before it writes the next.
type flushBeforeRead struct {
	in  io.Reader
	out *bufio.Writer
}

func (f flushBeforeRead) Read(p []byte) (int, error) {
	if err := f.out.Flush(); err != nil {
		return 0, err
	}
	return f.in.Read(p)
}
