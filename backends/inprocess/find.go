//go:build linux || darwin

package inprocess

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
	"github.com/tnkbridge/tnkbridge/worker"
)

// probe prints where the shared library may be. An installation that has been
// moved, as uv's and conda's are, has it under its prefix whatever sysconfig says.
// It runs as the loaded interpreter will, where a failed start would end the program.
const probe = `import sys
sys.path[:] = filter(None, sys.path)
import ctypes, os, sysconfig
get = lambda name: sysconfig.get_config_var(name) or ""
stem = "libpython" + get("LDVERSION")
names = [get("INSTSONAME"), stem + ".so.1.0", stem + ".so", stem + ".dylib"]
folders = [get("LIBDIR"), get("PYTHONFRAMEWORKPREFIX"), os.path.join(sys.base_prefix, "lib")]
paths = [os.path.join(f, n) for f in folders for n in names if f and n and not n.endswith(".a")]
sys.stdout.buffer.write(os.fsencode("\0".join(["", *dict.fromkeys(paths), ""])))
`

// An installation is an interpreter that can be loaded.
type installation struct{ executable, library string }

func find(ctx context.Context, config worker.Config) (installation, error) {
	return pyfind.First(config.Python, func(found pyfind.Candidate) (installation, error) {
		info, err := pyfind.Site{}.Fitting(ctx, found, venv.RequiresPython(config.Packages))
		if err != nil {
			return installation{}, err
		}
		python := installation{executable: info.Executable}
		if python.library, err = findLibrary(ctx, info.Executable); err == nil && len(config.Packages) > 0 {
			python.executable, err = venv.Ensure(ctx, info, config.Packages, config.Stderr)
		}
		return python, err
	})
}

func findLibrary(ctx context.Context, executable string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, executable, "-c", probe)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	fields := strings.Split(string(output), "\x00")
	if err != nil || len(fields) < 3 {
		return "", fmt.Errorf("it cannot run in process, for which it must start and have ctypes: %.1000s", &stderr)
	}
	paths := fields[1 : len(fields)-1]
	for _, path := range paths {
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("it has no shared library, so it cannot run in process: install your system's libpython "+
		"package, or choose a Python that was built with --enable-shared; tried %s", strings.Join(paths, ", "))
}
