// Package pyfind chooses the Python interpreter to run, and explains itself when there is none.
package pyfind

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// ErrUnusable is wrapped by errors that mean "too old, or not a working Python".
var ErrUnusable = errors.New("unusable Python")

// A Candidate is an executable file that may be a suitable interpreter.
type Candidate struct {
	Path   string // absolute; symbolic links are kept, because a virtual environment is known by its link
	Source string // "the option", "TNKBRIDGE_PYTHON", "VIRTUAL_ENV", "CONDA_PREFIX", ".venv" or "PATH"
}

// IsLauncher reports whether c must be inspected, and the Executable behind it run in its place. A batch file,
// such as a shim of pyenv-win, garbles arguments, and both it and the py launcher make Python a mere grandchild.
func (c Candidate) IsLauncher() bool {
	name := strings.ToLower(filepath.Base(c.Path))
	return name == "py.exe" || strings.HasSuffix(name, ".bat") || strings.HasSuffix(name, ".cmd")
}

// First calls try on the first interpreter that exists among explicit, TNKBRIDGE_PYTHON, VIRTUAL_ENV, CONDA_PREFIX,
// .venv in the working directory or above, and python3, python and Windows' py on PATH. It starts no process itself.
//
// explicit and TNKBRIDGE_PYTHON are each a path, a command name or an environment's folder, and a wrong one is an
// error. An error from try ends the search too, as another interpreter would have other packages, except that
// ErrUnusable for a command on PATH leads on to the next. The error returned wraps try's last one.
func First[T any](explicit string, try func(Candidate) (T, error)) (T, error) {
	var zero T
	var s search
	for _, p := range places(explicit) {
		path, err := p.locate()
		if err != nil {
			s.note(p.source, err)
			if p.chosen {
				break
			}
			continue
		}
		result, err := try(Candidate{Path: path, Source: p.source})
		if err == nil {
			return result, nil
		}
		if !errors.Is(err, ErrUnusable) {
			return zero, fmt.Errorf("using %s (from %s): %w", path, p.source, err)
		}
		s.unusable = err
		s.note(p.source, fmt.Errorf("%s: %w", path, err))
		if p.source != "PATH" {
			break
		}
	}
	return zero, &s
}

// A place is one step of the search.
type place struct {
	source string
	chosen bool // named by the user, so nothing may stand in for it
	locate func() (string, error)
}

func places(explicit string) []place {
	at := func(source string, chosen bool, locate func(string) (string, error), name string) place {
		return place{source, chosen, func() (string, error) { return locate(name) }}
	}
	var list []place
	if explicit != "" {
		list = append(list, at("the option", true, named, explicit))
	}
	if name := os.Getenv("TNKBRIDGE_PYTHON"); name != "" {
		list = append(list, at("TNKBRIDGE_PYTHON", true, named, name))
	}
	for _, variable := range []string{"VIRTUAL_ENV", "CONDA_PREFIX"} {
		list = append(list, at(variable, false, inActivated, os.Getenv(variable)))
	}
	dirs := dotVenvs()
	for _, dir := range dirs {
		list = append(list, at(".venv", false, inFolder, dir))
	}
	if len(dirs) == 0 {
		list = append(list, place{source: ".venv", locate: func() (string, error) { return "", errNoDotVenv }})
	}
	for _, name := range commands() {
		list = append(list, at("PATH", false, executable, name))
	}
	return list
}

// commands lists the names that Python has on PATH.
func commands() []string {
	if runtime.GOOS == "windows" {
		return []string{"python3", "python", "py"}
	}
	return []string{"python3", "python"}
}

// dotVenvs lists the .venv folders in the working directory and above, nearest first.
func dotVenvs() (found []string) {
	for dir := range upwards("") {
		if venv := filepath.Join(dir, ".venv"); isDir(venv) {
			found = append(found, venv)
		}
	}
	return found
}

// upwards yields a folder and those above it.
func upwards(start string) iter.Seq[string] {
	return func(yield func(string) bool) {
		dir, err := filepath.Abs(start)
		for err == nil && yield(dir) && filepath.Dir(dir) != dir {
			dir = filepath.Dir(dir)
		}
	}
}

// A search records what was tried. It is the error when nothing would do.
type search struct {
	notes    []string
	unusable error
}

func (s *search) note(source string, why error) {
	s.notes = append(s.notes, fmt.Sprintf("\n  %s: %v", source, why))
}

func (s *search) Error() string {
	return "no usable Python; tried:" + strings.Join(s.notes, "") +
		"\ntnkbridge needs CPython " + minVersion + " or later: install it, or name its path or its environment's" +
		" folder in bridge.WithPython, --python or TNKBRIDGE_PYTHON"
}

func (s *search) Unwrap() error { return s.unusable }
