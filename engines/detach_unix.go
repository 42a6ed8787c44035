//go:build unix

package engines

import (
	"os/exec"
	"syscall"
)

// detach keeps a terminal's Ctrl-C from the engine, so that the client decides what is cancelled.
func detach(engine *exec.Cmd) {
	if engine.SysProcAttr == nil {
		engine.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	}
}
