// Package venv builds virtual environments in the cache, one for each interpreter and set of requirements.
//
//	venvs/<key>/lock       locked by the one program that is building
//	venvs/<key>/env-<id>/  one attempt at the environment
//	venvs/<key>/ready      names the attempt that finished; written last, and atomically
//
// Each attempt has a folder of its own because the lock dies with its holder while the installer or its children may
// not: what such an orphan goes on writing lands where nobody looks.
package venv

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

const (
	readyFile     = "ready"
	attemptPrefix = "env-"
)

// Ensure returns the interpreter of an environment that has the requirements, and none of base's own packages.
// Among them may be the options that [Option] accepts, and constraints.
//
// If the environment is in the cache, Ensure starts no process, takes no lock and writes nothing. Otherwise it
// builds it, or waits for whoever is building it, and reports to progress, which may be nil. Ending ctx kills the
// installer and its children.
func Ensure(ctx context.Context, base pyfind.Info, requirements []string, progress io.Writer) (python string, err error) {
	if err := checkVersion(base, requirements); err != nil {
		return "", err
	}
	requirements, err = normalize(requirements)
	if err != nil {
		return "", err
	}
	slot, err := cachedir.Path("venvs", key(base, requirements))
	if err != nil {
		return "", err
	}
	if env, ok := finished(slot); ok {
		return interpreter(env), nil
	}
	if progress == nil {
		progress = io.Discard
	}
	env, err := build(ctx, slot, base, requirements, progress)
	if err != nil {
		return "", fmt.Errorf("install %s for Python %s: %w", describe(requirements), base.Version, err)
	}
	return interpreter(env), nil
}

func key(base pyfind.Info, requirements []string) string {
	parts := []string{base.Base, base.Version, base.ABI}
	for _, r := range requirements {
		parts = append(parts, Redact(r)) // an index's token may change every day
	}
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return fmt.Sprintf("%s-%x", base.Version, sum[:10])
}

// build makes slot hold a finished environment, and returns its folder.
func build(ctx context.Context, slot string, base pyfind.Info, requirements []string, progress io.Writer) (string, error) {
	if err := os.MkdirAll(slot, 0o755); err != nil {
		return "", fmt.Errorf("%w; set TNKBRIDGE_CACHE to a writable folder", err)
	}
	unlock, err := lock(ctx, filepath.Join(slot, "lock"), func() {
		say(progress, "waiting for another install of %s", describe(requirements))
	})
	if err != nil {
		return "", err
	}
	defer unlock()
	if env, ok := finished(slot); ok {
		return env, nil
	}
	defer sweep(slot)

	start := time.Now()
	env := filepath.Join(slot, fmt.Sprintf("%s%x", attemptPrefix, start.UnixNano()))
	if err := os.Mkdir(env, 0o755); err != nil {
		return "", err
	}
	say(progress, "installing %s for Python %s, once, into %s", describe(requirements), base.Version, env)
	in := installer{base: base, env: env, progress: progress}
	if err := in.install(ctx, requirements); err != nil {
		return "", err
	}
	if err := os.WriteFile(filepath.Join(env, labelFile), []byte(describe(requirements)), 0o644); err != nil {
		return "", err
	}
	if err := markFinished(slot, env); err != nil {
		return "", err
	}
	say(progress, "installed in %s", time.Since(start).Round(100*time.Millisecond))
	return env, nil
}

// finished returns the environment that slot's marker names, if it is still intact.
func finished(slot string) (env string, ok bool) {
	name, err := os.ReadFile(filepath.Join(slot, readyFile))
	if err != nil {
		return "", false
	}
	env = filepath.Join(slot, string(name))
	return env, intact(env) == nil
}

// intact checks what makes env an environment. Without pyvenv.cfg its interpreter would quietly be the base one.
func intact(env string) error {
	lib := "lib"
	if runtime.GOOS == "windows" {
		lib = "Lib"
	}
	for _, path := range []string{interpreter(env), filepath.Join(env, "pyvenv.cfg"), filepath.Join(env, lib)} {
		if _, err := os.Stat(path); err != nil {
			return err
		}
	}
	return nil
}

func markFinished(slot, env string) error {
	if err := intact(env); err != nil {
		return fmt.Errorf("the installer left an incomplete environment: %w", err)
	}
	draft := filepath.Join(env, readyFile)
	if err := os.WriteFile(draft, []byte(filepath.Base(env)), 0o644); err != nil {
		return err
	}
	return os.Rename(draft, filepath.Join(slot, readyFile))
}

// sweep removes every attempt but the finished one. The caller holds the lock. What cannot be removed only takes space.
func sweep(slot string) {
	keep, ok := finished(slot)
	entries, _ := os.ReadDir(slot)
	for _, entry := range entries {
		path := filepath.Join(slot, entry.Name())
		if strings.HasPrefix(entry.Name(), attemptPrefix) && (!ok || path != keep) {
			_ = os.RemoveAll(path)
		}
	}
}

func interpreter(env string) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(env, "Scripts", "python.exe")
	}
	return filepath.Join(env, "bin", "python")
}

// say reports progress. A writer that fails is no reason to give up an install.
func say(progress io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintf(progress, "tnkbridge: "+format+"\n", args...)
}
