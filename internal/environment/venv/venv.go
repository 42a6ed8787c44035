// Package venv builds virtual environments in the cache, one for each interpreter and set of requirements.
package venv

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
	"github.com/tnkbridge/tnkbridge/internal/environment/slot"
)

// Ensure returns the interpreter of an environment that has the requirements, and none of base's own packages.
// Among them may be the options that [Option] accepts, constraints, bounds on Python, and one [Project].
//
// If the environment is in the cache, Ensure starts no process, takes no lock and writes nothing. Otherwise it
// builds it, or waits for whoever is building it, and reports to progress, which may be nil. Ending ctx kills the
// installer and its children.
func Ensure(ctx context.Context, base pyfind.Info, requirements []string, progress io.Writer) (python string, err error) {
	if err := checkVersion(base, requirements); err != nil {
		return "", err
	}
	if requirements, err = normalize(requirements); err != nil {
		return "", err
	}
	if progress == nil {
		progress = io.Discard
	}
	env, err := build(ctx, base, requirements, progress, (*installer).install)
	if err != nil {
		return "", err
	}
	return interpreter(env), nil
}

func key(base pyfind.Info, requirements []string) string {
	parts := []string{base.Base, base.Version, base.ABI}
	for _, r := range requirements {
		parts = append(parts, Redact(identity(r))) // an index's token may change every day
	}
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return fmt.Sprintf("%s-%x", base.Version, sum[:10])
}

// build returns the folder of the environment, and has install make it if it is not in the cache.
func build(ctx context.Context, base pyfind.Info, requirements []string, progress io.Writer,
	install func(*installer, context.Context, []string) error,
) (string, error) {
	dir, err := cachedir.Path("venvs", key(base, requirements))
	if err != nil {
		return "", err
	}
	place := slotAt(dir)
	if env, ok := place.Ready(); ok {
		return env, nil
	}
	label := describe(requirements)
	waiting := func() { say(progress, "waiting for another install of %s", label) }
	env, err := place.Build(ctx, waiting, func(env string) error {
		start := time.Now()
		say(progress, "installing %s for Python %s, once, into %s", label, base.Version, env)
		if err := install(newInstaller(base, env, progress), ctx, requirements); err != nil {
			return err
		}
		say(progress, "installed in %s", time.Since(start).Round(100*time.Millisecond))
		return os.WriteFile(filepath.Join(env, labelFile), []byte(label), 0o644)
	})
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		err = fmt.Errorf("%w; if it was meant to be built ahead, give `tnkbridge env build` the same Python, files and extras", err)
	}
	if err != nil {
		return "", fmt.Errorf("install %s for Python %s: %w", label, base.Version, err)
	}
	return env, nil
}

// slotAt knows what makes a folder an environment. Without pyvenv.cfg its interpreter would quietly be the base one.
func slotAt(dir string) slot.Slot {
	lib := "lib"
	if runtime.GOOS == "windows" {
		lib = "Lib"
	}
	return slot.Slot{Dir: dir, Needs: []string{interpreter(""), "pyvenv.cfg", lib}}
}

func interpreter(env string) string { return executable(env, "python") }

func executable(env, name string) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(env, "Scripts", name+".exe")
	}
	return filepath.Join(env, "bin", name)
}

// say reports progress. A writer that fails is no reason to give up an install.
func say(progress io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintf(progress, "tnkbridge: "+format+"\n", args...)
}
