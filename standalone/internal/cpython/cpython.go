// Package cpython extracts the interpreter that go-embed-python embeds into the cache.
package cpython

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/kluctl/go-embed-python/pip"
	"github.com/kluctl/go-embed-python/python"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/slot"
)

const (
	module = "github.com/kluctl/go-embed-python"
	// version is the one in go.mod, for a binary that does not say which it was built with.
	version = "v0.0.0-3.14.6-20260610-1"
	// home is the installation's folder within an attempt.
	home = "python"
)

// key tells interpreters apart. A program's own go.mod may choose another than ours does.
var key = sync.OnceValue(func() string {
	built := module + "@" + version
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			if dep.Path == module {
				if dep.Replace != nil {
					dep = dep.Replace
				}
				built = dep.Path + "@" + dep.Version
			}
		}
	}
	return fmt.Sprintf("%s-%s-%.10x", runtime.GOOS, runtime.GOARCH, sha256.Sum256([]byte(built)))
})

func interpreter(attempt string) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(attempt, home, "python.exe")
	}
	return filepath.Join(attempt, home, "bin", "python3")
}

// Ensure returns the interpreter's path. If it is in the cache, Ensure takes no lock and writes nothing.
// Otherwise it extracts it, or waits for the program that is doing so, and reports to progress, which may be nil.
func Ensure(ctx context.Context, progress io.Writer) (string, error) {
	dir, err := cachedir.Path("pythons", key())
	if err != nil {
		return "", err
	}
	place := slot.Slot{Dir: dir, Needs: []string{interpreter("")}}
	if attempt, ok := place.Ready(); ok {
		return interpreter(attempt), nil
	}
	if progress == nil {
		progress = io.Discard
	}
	waiting := func() { fmt.Fprintln(progress, "tnkbridge: waiting for another program to extract Python") }
	attempt, err := place.Build(ctx, waiting, func(attempt string) error {
		fmt.Fprintln(progress, "tnkbridge: extracting Python, once, into", attempt)
		return extract(ctx, attempt)
	})
	if err != nil {
		return "", fmt.Errorf("extract the embedded Python: %w", err)
	}
	return interpreter(attempt), nil
}

// prepare compiles the standard library and prints where packages go. Bytecode that is
// not checked against its source stays valid when an image's layers change the files' times.
const prepare = `
import compileall, py_compile, sysconfig
compileall.compile_dir(sysconfig.get_path("stdlib"), quiet=2, force=True, invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)
print(sysconfig.get_path("purelib"), end="")
`

func extract(ctx context.Context, attempt string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if _, err := python.NewEmbeddedPythonWithTmpDir(filepath.Join(attempt, home), false); err != nil {
		return err
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, interpreter(attempt), "-I", "-X", "utf8", "-c", prepare)
	cmd.Stderr = &stderr
	packages, err := cmd.Output()
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return fmt.Errorf("it does not run: on Linux it needs glibc, and a TNKBRIDGE_CACHE that is not mounted noexec: %w\n%s", err, &stderr)
	}
	return addPip(string(packages))
}

// addPip gives the interpreter, which has no ensurepip, a pip to lend to environments.
func addPip(packages string) error {
	// The library takes only a name among the shared temporary files, and trusts what it
	// finds there. So the name leads into a new folder that is this user's alone.
	const prefix = "go-embedded-pip-"
	private, err := os.MkdirTemp("", prefix)
	if err != nil {
		return err
	}
	defer os.RemoveAll(private)
	files, err := pip.NewPipLib(strings.TrimPrefix(filepath.Base(private), prefix) + "/pip")
	if err != nil {
		return err
	}
	return os.CopyFS(packages, os.DirFS(files.GetExtractedPath()))
}
