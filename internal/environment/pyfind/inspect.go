package pyfind

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const (
	minVersion = "3.10"

	// probeTimeout is generous because a first start may wait for a virus scanner or a network drive.
	probeTimeout = 30 * time.Second
	probeMark    = "\x00tnkbridge\x00"
)

// probe prints probeMark and then NUL-terminated fields: the version, and if that is recent enough, the rest of Info.
// It must parse on Python 2.7, which has no -I, so it imports only built-in modules, which no file can shadow.
const probe = `import sys
fields = ["", "tnkbridge", sys.version.split()[0]]
if sys.version_info >= tuple(map(int, sys.argv[1].split("."))):
    import _imp
    base = getattr(sys, "_base_executable", None) or sys.executable
    fields += [sys.executable, base, " ".join([sys.implementation.name] + _imp.extension_suffixes())]
text = "\0".join(fields) + "\0"
if sys.version_info >= (3, 6):
    sys.stdout.buffer.write(text.encode(sys.getfilesystemencoding(), sys.getfilesystemencodeerrors()))
else:
    sys.stdout.write(text)
`

// Info describes a working interpreter.
type Info struct {
	Executable string // sys.executable, which lies behind any shim
	Version    string // such as "3.12.1"
	Base       string // the real file of the installation that Executable belongs to, outside any virtual environment
	ABI        string // equal for interpreters that load the same extension modules
}

// Inspect runs c once. The error wraps ErrUnusable if c is too old or does not behave as Python, and is the
// context's if that ended first.
func Inspect(ctx context.Context, c Candidate) (Info, error) { return Site{}.Inspect(ctx, c) }

// Inspect is the function of that name, at the site.
func (s Site) Inspect(ctx context.Context, c Candidate) (Info, error) {
	limited, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	var stdout, stderr head
	cmd := exec.CommandContext(limited, c.Path, "-E", "-s", "-S", "-c", probe, minVersion)
	if c.IsLauncher() { // no line break gets through a batch file's arguments
		cmd.Args, cmd.Stdin = []string{c.Path, "-E", "-s", "-S", "-", minVersion}, strings.NewReader(probe)
	}
	cmd.Dir, cmd.Env = s.Dir, append(os.Environ(), s.Env...)
	hideConsole(cmd)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	cmd.WaitDelay = 250 * time.Millisecond // a wrapper's children may hold the pipes open
	runErr := cmd.Run()
	if err := ctx.Err(); err != nil {
		return Info{}, err
	}

	// A wrapper script may print before and after Python does.
	_, answer, _ := strings.Cut(string(stdout), probeMark)
	switch fields := strings.Split(answer, "\x00"); len(fields) - 1 {
	case 1:
		return Info{}, fmt.Errorf("%w: version %s is older than %s%s", ErrUnusable, fields[0], minVersion, s.pinned(c))
	case 4:
		base, err := filepath.EvalSymlinks(fields[2])
		if err != nil {
			base = fields[2] // the aliases of the Windows Store run but do not resolve
		}
		return Info{Version: fields[0], Executable: fields[1], Base: base, ABI: fields[3]}, nil
	}

	why := "it did not answer as Python does"
	if limited.Err() != nil {
		why = "no answer within " + probeTimeout.String()
	} else if runErr != nil {
		why = runErr.Error()
	}
	if output := strings.TrimSpace(string(stderr) + string(stdout)); output != "" {
		why += fmt.Sprintf("; it printed %.400q", output)
	}
	return Info{}, fmt.Errorf("%w: %s%s", ErrUnusable, why, s.pinned(c))
}

// A head keeps the start of what is written to it, since an unknown program may print without end.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	const limit = 64 << 10
	*h = append(*h, p[:min(len(p), limit-len(*h))]...)
	return len(p), nil
}
