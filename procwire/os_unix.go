//go:build unix

package procwire

import (
	"io"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// reserveStdout moves stdout to a private descriptor and puts stderr in its
// place. A print without a newline would otherwise hide the next message.
func reserveStdout() io.Writer {
	fd, err := unix.FcntlInt(1, unix.F_DUPFD_CLOEXEC, 3)
	if err != nil {
		return os.Stdout
	}
	_ = unix.Dup2(2, 1)
	return os.NewFile(uintptr(fd), "stdout")
}

// isolate puts the child in a session of its own, out of reach of the terminal's Ctrl-C.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

// killGroup also reaches the real child of a command that is only a launcher.
func killGroup(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }
