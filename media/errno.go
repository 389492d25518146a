//go:build !windows

package media

import "syscall"

var (
	portTaken    = []error{syscall.EADDRINUSE}
	outOfSockets = []error{syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM}
)
