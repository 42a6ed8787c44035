//go:build unix

package command

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// whenUnread calls stop once nothing can read a pipe. The end of stdin does not
// say that the client is gone, and an endless program would outlive it.
func whenUnread(pipe *os.File, stop func()) {
	watched := []unix.PollFd{{Fd: int32(pipe.Fd())}}
	for {
		if _, err := unix.Poll(watched, -1); !errors.Is(err, unix.EINTR) {
			break
		}
	}
	if watched[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0 {
		stop()
	}
}
