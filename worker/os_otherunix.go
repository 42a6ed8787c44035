//go:build unix && !linux

package worker

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// armLifeline starts a shell that kills the group when the pipe closes.
func armLifeline(pipe *os.File, group int) (disarm func()) {
	guard := exec.Command("/bin/sh", "-c", `read line; kill -s KILL -- "-$0"`, strconv.Itoa(group))
	guard.Stdin = pipe
	guard.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if guard.Start() != nil {
		return func() {}
	}
	return func() {
		_ = guard.Process.Kill()
		_ = guard.Wait()
	}
}

func enlarge(int) {}

func yieldCore() {}

// poll leaves Revents zero if it is interrupted.
func poll(fds []unix.PollFd, milliseconds int) { _, _ = unix.Poll(fds, milliseconds) }

func readNow(fd int32, buffer []byte) (n int, errno unix.Errno) {
	n, err := unix.Read(int(fd), buffer)
	errors.As(err, &errno)
	return n, errno
}

func writeNow(fd int32, data []byte) int {
	n, _ := unix.Write(int(fd), data)
	return n
}
