//go:build unix

package configs

import (
	"os"
	"path/filepath"
	"testing"
)

func TestTheServicesFolderAndFileAreTheDefaultsOnceTheyExist(t *testing.T) {
	root := t.TempDir()
	t.Setenv("HOME", root)
	t.Setenv("XDG_DATA_HOME", "")
	home, _ := userDataDir()
	own, v := filepath.Join(home, "pinline"), service{filepath.Join(root, "lib"), filepath.Join(root, "etc.toml")}
	expect := func(from Sources, data, file string) {
		t.Helper()
		got, err := v.dataFolder(from)
		if err != nil || got != data || v.settingsFile(got) != file {
			t.Errorf("%+v: got %s and %s (%v), want %s and %s", from, got, v.settingsFile(got), err, data, file)
		}
	}
	expect(Sources{}, own, own+"/pinline.toml")
	if err := os.Mkdir(v.data, 0o700); err != nil {
		t.Fatal(err)
	}
	expect(Sources{}, v.data, v.data+"/pinline.toml")
	if err := os.WriteFile(v.file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	expect(Sources{}, v.data, v.file)
	expect(Sources{Data: v.data + "/"}, v.data+"/", v.file)
	expect(Sources{Data: root}, root, root+"/pinline.toml")
	expect(Sources{NoService: true}, own, own+"/pinline.toml")
}
