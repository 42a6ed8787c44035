//go:build unix

package venv

import (
	"os/exec"
	"syscall"
)

// killTreeOnCancel gives cmd a session, not just a process group, so that git asking for a password fails for want
// of a terminal instead of being stopped for good as a background job.
func killTreeOnCancel(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	dieWithParent(cmd.SysProcAttr)
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
