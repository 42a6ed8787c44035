package pyfind

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A Site is where an interpreter is to run. A version manager's shim chooses its Python by
// both fields, so it must be inspected there too. The zero Site is the program's own.
type Site struct {
	Dir string
	Env []string // KEY=value pairs that are added to the program's environment
}

// Fitting is Inspect, except that a c which was merely the first on PATH gives way to another
// there, such as python3.13, if only that one satisfies requiresPython.
func (s Site) Fitting(ctx context.Context, c Candidate, requiresPython string) (Info, error) {
	fits := func(version string) bool {
		ok, _ := Satisfies(version, requiresPython)
		return ok
	}
	first, err := s.Inspect(ctx, c)
	if c.Source != "PATH" || requiresPython == "" || err == nil && fits(first.Version) {
		return first, err
	}
	const oldest, newest = 10, 30
	var names []string
	for minor := oldest; minor <= newest; minor++ {
		if version := fmt.Sprint("3.", minor); fits(version) || fits(version+".99") {
			names = append(names, "python"+version)
		}
	}
	for _, name := range append(names, commands()...) {
		if path, err := executable(name); err == nil && path != c.Path {
			if other, err := s.Inspect(ctx, Candidate{path, c.Source}); err == nil && fits(other.Version) {
				return other, nil
			}
		}
	}
	return first, err
}

// pinned says what made a shim choose its Python, as the end of a sentence.
func (s Site) pinned(c Candidate) string {
	if filepath.Base(filepath.Dir(c.Path)) != "shims" {
		return ""
	}
	version := os.Getenv("PYENV_VERSION")
	for _, pair := range s.Env {
		if value, ok := strings.CutPrefix(pair, "PYENV_VERSION="); ok {
			version = value
		}
	}
	if version != "" {
		return "; the shim goes by PYENV_VERSION=" + version
	}
	for dir := range upwards(s.Dir) {
		for _, name := range []string{".python-version", ".tool-versions"} {
			if _, err := os.Stat(filepath.Join(dir, name)); err == nil {
				return "; the shim goes by " + filepath.Join(dir, name)
			}
		}
	}
	return ""
}
