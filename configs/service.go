package configs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Where the package keeps the system service's data and settings.
const (
	ServiceData = "/var/lib/pinline"
	serviceFile = "/etc/pinline/pinline.toml"
)

// service is where the system service may be on a machine.
type service struct{ data, file string }

// dataFolder returns the service's folder to those who administer it, and to anyone else their own.
func (v service) dataFolder(from Sources) (string, error) {
	if from.Data != "" {
		return from.Data, nil
	}
	if info, err := os.Stat(v.data); err == nil && !from.NoService && info.IsDir() && administers(info) {
		return v.data, nil
	}
	dir, err := userDataDir()
	if err != nil {
		return "", fmt.Errorf("cannot find your data folder (%w): name one with --data", err)
	}
	return filepath.Join(dir, "pinline"), nil
}

// settingsFile returns the file that goes with a data folder. It need not exist. The
// service's file is never passed over for being unreadable: that would drop its settings unseen.
func (v service) settingsFile(data string) string {
	if filepath.Clean(data) == v.data {
		if _, err := os.Lstat(v.file); !errors.Is(err, fs.ErrNotExist) {
			return v.file
		}
	}
	return filepath.Join(data, "pinline.toml")
}

// userDataDir returns the place where this system keeps a user's application data.
func userDataDir() (string, error) {
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		return os.UserConfigDir()
	}
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "share"), err
}
