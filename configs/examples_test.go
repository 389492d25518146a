package configs

import (
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"testing"
)

// shipped runs check on each file below this folder whose name matches a pattern.
func shipped(t *testing.T, pattern string, check func(file string) error) {
	found := 0
	err := fs.WalkDir(os.DirFS("."), ".", func(file string, _ fs.DirEntry, err error) error {
		if matches, _ := path.Match(pattern, path.Base(file)); matches && path.Dir(file) != "." {
			found++
			if err := check(file); err != nil {
				t.Errorf("%s: %v", file, err)
			}
		}
		return err
	})
	if err != nil || found == 0 {
		t.Errorf("found %d files named %s: %v", found, pattern, err)
	}
}

func TestEveryExampleSettingsFileLoads(t *testing.T) {
	shipped(t, "pinline*.toml", func(file string) error {
		_, err := Load(Sources{Data: t.TempDir(), File: file})
		return err
	})
}

func TestEveryExampleDialplanIsWellFormed(t *testing.T) {
	shipped(t, "*.xml", func(file string) error {
		f, err := os.Open(file)
		if err != nil {
			return err
		}
		defer f.Close()
		for decoder := xml.NewDecoder(f); err == nil; {
			_, err = decoder.Token()
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
}
