// Package pyfind chooses the Python interpreter to run, and explains itself when there is none.
package pyfind

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// ErrUnusable is wrapped by errors that mean "too old, or not a working Python".
var ErrUnusable = errors.New("unusable Python")

// A Candidate is an executable file that may be a suitable interpreter.
type Candidate struct {
	Path   string // absolute; symbolic links are kept, because a virtual environment is known by its link
	Source string // "the option", "TNKBRIDGE_PYTHON", "VIRTUAL_ENV", "CONDA_PREFIX", ".venv" or "PATH"
}

// First calls try on the first interpreter that exists among explicit, TNKBRIDGE_PYTHON, VIRTUAL_ENV, CONDA_PREFIX,
// .venv in the working directory or above, and python3 and python on PATH. It starts no process itself.
//
// explicit and TNKBRIDGE_PYTHON are each a path, a command name or an environment's folder, and a wrong one is an
// error. An error from try ends the search too, as another interpreter would have other packages, except that
// ErrUnusable for python3 on PATH leads on to python. The error returned wraps try's last one.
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
	return append(list, at("PATH", false, executable, "python3"), at("PATH", false, executable, "python"))
}

// dotVenvs lists the .venv folders in the working directory and above, nearest first.
func dotVenvs() []string {
	dir, err := os.Getwd()
	if err != nil {
		return nil
	}
	var found []string
	for {
		if venv := filepath.Join(dir, ".venv"); isDir(venv) {
			found = append(found, venv)
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return found
		}
		dir = parent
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
