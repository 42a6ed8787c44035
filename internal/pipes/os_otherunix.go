//go:build unix && !linux

package pipes

import (
	"time"

	"golang.org/x/sys/unix"
)

func enlarge(int) {}

// YieldCore lets another thread have this core, where the system can.
func YieldCore() {}

// poll leaves Revents zero if it is interrupted.
func poll(fds []unix.PollFd, timeout time.Duration) {
	_, _ = unix.Poll(fds, int(timeout.Milliseconds()))
}

func readNow(fd int32, buffer []byte) (n int, errno unix.Errno) {
	n, err := unix.Read(int(fd), buffer)
	errno, _ = err.(unix.Errno) //nolint:errorlint // it is never wrapped, and errors.As allocates
	return n, errno
}

func writeNow(fd int32, data []byte) int {
	n, _ := unix.Write(int(fd), data)
	return n
}
