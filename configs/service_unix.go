//go:build unix

package configs

import (
	"io/fs"
	"os"
	"syscall"
)

// administers reports whether this process is root's or the folder's owner's.
func administers(folder fs.FileInfo) bool {
	return os.Geteuid() == 0 || os.Geteuid() == int(folder.Sys().(*syscall.Stat_t).Uid)
}
