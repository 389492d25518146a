package e2e

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pinline/internal/rig"
)

// mayImport is the table in docs/architecture.md.
var mayImport = map[string][]string{
	"policy":           {},
	"dtmf":             {},
	"prompts":          {},
	"ivr":              {"policy", "prompts"},
	"media":            {"dtmf"},
	"sip":              {"media", "dtmf"},
	"store":            {},
	"configs":          {"policy"},
	"internal/account": {"policy", "store"},
}

func TestImportsGoOneWay(t *testing.T) {
	t.Parallel()
	list := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	list.Dir = rig.Root()
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		name := strings.TrimPrefix(paths[0], "pinline/")
		if top, _, _ := strings.Cut(name, "/"); top != "internal" {
			name = top
		}
		allowed, limited := mayImport[name]
		if !limited {
			continue
		}
		checked++
		for _, path := range paths[1:] {
			if other, ours := strings.CutPrefix(path, "pinline/"); ours && !strings.HasPrefix(other+"/", name+"/") && !slices.Contains(allowed, other) {
				t.Errorf("%s imports %s", paths[0], path)
			}
		}
	}
	if checked < len(mayImport) {
		t.Errorf("only %d packages were checked", checked)
	}
}
