//go:build unix && !linux

package worker

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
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
