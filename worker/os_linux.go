package worker

import (
	"os"

	"golang.org/x/sys/unix"
)

// armLifeline has the kernel send SIGKILL to the group when the pipe closes.
func armLifeline(pipe *os.File, group int) (disarm func()) {
	_, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETOWN, -group)
	_, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETSIG, int(unix.SIGKILL))
	_, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETFL, unix.O_ASYNC)
	return func() {}
}
