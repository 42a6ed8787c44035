//go:build unix

package worker

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"github.com/tnkbridge/tnkbridge/internal/pipes"
)

// A group is the worker and its descendants.
type group struct {
	id      int
	release func()
}

// startGroup starts cmd in a session of its own, out of reach of the terminal's
// Ctrl-C. The group is tied to this program by a pipe that nothing is written
// to and that closes when the program ends, however it ends. A parent-death
// signal would not do: it follows the thread that forked, and reaches one process.
func startGroup(cmd *exec.Cmd) (*group, error) {
	fds, err := pipes.Raw()
	if err != nil {
		return nil, err
	}
	theirs, ours := os.NewFile(uintptr(fds[0]), "lifeline"), os.NewFile(uintptr(fds[1]), "lifeline")
	defer theirs.Close()
	inherit(cmd, theirs)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		ours.Close()
		return nil, err
	}
	disarm := armLifeline(theirs, cmd.Process.Pid)
	return &group{cmd.Process.Pid, func() {
		disarm()
		ours.Close()
	}}, nil
}

func (g *group) close() {
	_ = syscall.Kill(-g.id, syscall.SIGKILL)
	g.release()
}

// inherit passes file to cmd and returns its number there.
func inherit(cmd *exec.Cmd, file *os.File) int {
	cmd.ExtraFiles = append(cmd.ExtraFiles, file)
	return 2 + len(cmd.ExtraFiles)
}

func (*group) nudge(p *os.Process) { _ = p.Signal(syscall.SIGURG) }

func become(cmd *exec.Cmd) error {
	if cmd.Dir != "" {
		if err := os.Chdir(cmd.Dir); err != nil {
			return err
		}
	}
	return fmt.Errorf("exec %s: %w", cmd.Path, syscall.Exec(cmd.Path, cmd.Args, cmd.Environ()))
}
