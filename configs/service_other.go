//go:build !unix

package configs

import "io/fs"

func administers(fs.FileInfo) bool { return false }
