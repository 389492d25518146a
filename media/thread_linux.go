package media

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// takeThread keeps the goroutine on its thread and puts that ten steps of nice
// ahead of the others, if RLIMIT_NICE or CAP_SYS_NICE allows.
func takeThread() (leave func()) {
	runtime.LockOSThread()
	thread := unix.Gettid()
	priority, err := unix.Getpriority(unix.PRIO_PROCESS, thread)
	if err != nil {
		return runtime.UnlockOSThread
	}
	nice := 20 - priority // the system call's own encoding
	_ = unix.Setpriority(unix.PRIO_PROCESS, thread, nice-10)
	return func() {
		_ = unix.Setpriority(unix.PRIO_PROCESS, thread, nice)
		runtime.UnlockOSThread()
	}
}

func sleepThread(due time.Time) {
	for left := time.Until(due); left > 0; left = time.Until(due) {
		span := unix.NsecToTimespec(int64(left))
		_ = unix.Nanosleep(&span, nil) // a signal only cuts it short
	}
}
