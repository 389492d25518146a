package main

import (
	"errors"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"pinline": main})
}

// scriptCommands are the commands that scripts have beside testscript's own.
var scriptCommands = map[string]func(*testscript.TestScript, bool, []string){
	// "exits CODE COMMAND..." runs a command and checks its exit code.
	"exits": func(ts *testscript.TestScript, _ bool, args []string) {
		code := 0
		err := ts.Exec(args[1], args[2:]...)
		if exit, ok := errors.AsType[*exec.ExitError](err); ok {
			code = exit.ExitCode()
		} else {
			ts.Check(err)
		}
		if strconv.Itoa(code) != args[0] {
			ts.Fatalf("exit code %d, want %s", code, args[0])
		}
	},
}

func TestEveryCommandsHelpHasAnExample(t *testing.T) {
	parser, err := kong.New(&commands{}, kong.Name("pinline"))
	if err != nil {
		t.Fatal(err)
	}
	var check func(parent *kong.Node, above string)
	check = func(parent *kong.Node, above string) {
		for _, command := range parent.Children {
			name := above + " " + command.Name
			if !command.Hidden && !strings.Contains(command.Detail, name) {
				t.Errorf("the help of %q has no example", name)
			}
			check(command, name)
		}
	}
	check(parser.Model.Node, "pinline")
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  "testdata/script",
		Cmds: scriptCommands,
		Setup: func(env *testscript.Env) error {
			env.Setenv("PINLINE_DATA", filepath.Join(env.WorkDir, "data"))
			// The race detector otherwise sleeps for a second at every exit.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
	})
}
