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
func (in installer) run(ctx context.Context, output io.Writer, argv ...string) error {
	last := &tail{copyTo: output}
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Dir = in.env // away from the program's own json.py, pip.py, pyproject.toml and uv.toml
	cmd.Env = append(slices.DeleteFunc(os.Environ(), derails), "PYTHONUNBUFFERED=1", "PYTHONIOENCODING=utf-8")
	cmd.Stdout, cmd.Stderr = last, last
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
	if i := slices.Index(argv, "-m"); i >= 0 {
		return argv[i+1]
	}
	return filepath.Base(argv[0])
}

// derailing lists the variables that change where packages go or whether all of them are installed.
// Those that say where packages come from (indexes, certificates, proxies, constraints) are the user's to set.
var derailing = []string{
	"VIRTUAL_ENV", "__PYVENV_LAUNCHER__",
	"PIP_USER", "PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON", "PIP_DRY_RUN", "PIP_NO_DEPS",
	"PIP_NO_DEPENDENCIES", "PIP_NO_COMPILE", "PIP_REQUIREMENT", "PIP_EDITABLE", "PIP_REQUIRE_VIRTUALENV",
	"PIP_REQUIRE_VENV",
	"UV_PYTHON", "UV_SYSTEM_PYTHON", "UV_MANAGED_PYTHON", "UV_PYTHON_PREFERENCE", "UV_PYTHON_DOWNLOADS",
	"UV_PROJECT", "UV_WORKING_DIR", "UV_VENV_SEED", "UV_VENV_CLEAR",
}

func derails(entry string) bool {
	name, _, _ := strings.Cut(strings.ToUpper(entry), "=")
	return strings.HasPrefix(name, "PYTHON") || slices.Contains(derailing, name)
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
