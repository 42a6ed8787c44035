package procwire

import (
	"io"
	"os"
	"os/exec"
	"syscall"
)

// reserveStdout puts stderr in the place of stdout. A print without a newline
// would otherwise hide the next message.
func reserveStdout() io.Writer {
	stdout := os.Stdout
	os.Stdout = os.Stderr
	return stdout
}

// isolate puts the child out of reach of the console's Ctrl-C.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

func killGroup(p *os.Process) { _ = p.Kill() }
