package media

import "golang.org/x/sys/windows"

var (
	// Windows refuses access to the ranges that Hyper-V reserves.
	portTaken    = []error{windows.WSAEADDRINUSE, windows.WSAEACCES}
	outOfSockets = []error{windows.WSAEMFILE, windows.WSAENOBUFS}
)
