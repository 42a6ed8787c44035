//go:build unix && !linux

package pipes

import (
	"errors"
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
	errors.As(err, &errno)
	return n, errno
}

func writeNow(fd int32, data []byte) int {
	n, _ := unix.Write(int(fd), data)
	return n
}
