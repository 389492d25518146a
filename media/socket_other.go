//go:build !linux

package media

type nativeBatch struct{}

var listenNative = listenPortable
