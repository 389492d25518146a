//go:build amd64 || arm64

package media

import "unsafe"

// prefetch asks the processor to bring size bytes into its cache, without
// waiting for them. It reads nothing, so any address is safe.
//
//go:noescape
func prefetch(address unsafe.Pointer, size uintptr)
