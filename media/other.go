//go:build !linux

package media

import "time"

// Other systems have no fast path: they use package net and Go's timers.

type nativeBatch struct{}

var listenNative = listenPortable

func takeThread() (leave func()) { return func() {} }

func sleepThread(due time.Time) { time.Sleep(time.Until(due)) }
