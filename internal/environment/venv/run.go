package venv

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// run runs one command, and copies what it prints to output. The error quotes the end of that.
func (in *installer) run(ctx context.Context, output io.Writer, argv ...string) error {
	last := &tail{copyTo: output}
	return in.runTo(ctx, last, last, argv)
}

// output runs one command, and returns its stdout.
func (in *installer) output(ctx context.Context, argv ...string) (string, error) {
	var stdout strings.Builder
	err := in.runTo(ctx, &stdout, &tail{copyTo: io.Discard}, argv)
	return stdout.String(), err
}

// runTo stays in the working directory, from which the paths in the user's settings lead.
func (in *installer) runTo(ctx context.Context, stdout io.Writer, last *tail, argv []string) error {
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	if _, err := os.Getwd(); err != nil {
		cmd.Dir = in.env
	}
	cmd.Env = slices.Concat(in.environ, environ{"PYTHONUNBUFFERED=1", "PYTHONIOENCODING=utf-8"})
	cmd.Stdout, cmd.Stderr = stdout, last
	cmd.WaitDelay = time.Second // a build may leave a daemon that holds the pipe open
	killTreeOnCancel(cmd)

	// Linux takes the end of the thread that started a child for the death of its parent.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := cmd.Run()
	switch {
	case err == nil || errors.Is(err, exec.ErrWaitDelay):
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return fmt.Errorf("%s failed: %w%s", toolName(argv), err, last.indented())
}

func toolName(argv []string) string {
	if slices.Contains(argv, runPip) {
		return "pip"
	}
	if i := slices.Index(argv, "-m"); i >= 0 {
		return argv[i+1]
	}
	return filepath.Base(argv[0])
}

// A tail passes output on and remembers the end of it.
type tail struct {
	copyTo io.Writer
	end    []byte
}

func (t *tail) Write(p []byte) (int, error) {
	const limit = 8 << 10
	_, _ = t.copyTo.Write(p) // an error here would close the installer's pipe
	t.end = append(t.end, p...)
	t.end = t.end[max(0, len(t.end)-limit):]
	return len(p), nil
}

// indented returns the last lines, each after a newline and an indent.
func (t *tail) indented() string {
	const limit = 30
	lines := strings.FieldsFunc(strings.ToValidUTF8(string(t.end), "?"), func(r rune) bool { return r == '\n' || r == '\r' })
	return strings.Join(append([]string{""}, lines[max(0, len(lines)-limit):]...), "\n  ")
}
