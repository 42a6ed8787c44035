package forkserver

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"reflect"
)

// A Sandbox confines parents and their forks. Package sandbox has the only one.
type Sandbox interface {
	// Environ is what a parent gets in place of the program's environment.
	Environ() []string
	// MostOutput bounds the bytes that each fork prints.
	MostOutput() int64
	// Prepare changes a parent's command so that it confines itself first.
	Prepare(cmd *exec.Cmd) (Confinement, error)
}

// A Confinement is that of one parent.
type Confinement interface {
	// Complete returns once the process that was started is confined.
	Complete(pid int) error
	// NewCell is called before each fork, and not again until that has been made or the cell closed.
	NewCell() (Cell, error)
	// Close is called once the parent has ended and all cells are closed.
	Close()
}

// A Cell parts one fork from the parent and from the other forks.
type Cell interface {
	// Rules returns the Landlock ruleset for the fork to enter, and its temporary folder.
	Rules() (ruleset *os.File, folder string)
	// Close ends the fork's children. It returns why the cell killed the fork, if it did.
	Close() error
}

// Outputs returns the writers for one fork. Like those given, they are one writer or two, and are never called at once.
func (s *Server) Outputs(stdout, stderr io.Writer) (_, _ io.Writer) {
	if s.Sandbox == nil {
		return stdout, stderr
	}
	a := &allowance{most: s.Sandbox.MostOutput()}
	out := &limited{a, stdout}
	if reflect.ValueOf(&stdout).Elem().Comparable() && stdout == stderr {
		return out, out
	}
	return out, &limited{a, stderr}
}

type allowance struct{ used, most int64 }

type limited struct {
	*allowance
	to io.Writer
}

func (w *limited) Write(data []byte) (int, error) {
	left := w.most - w.used
	if w.to == nil || left < 0 {
		return len(data), nil
	}
	w.used += int64(len(data))
	_, err := w.to.Write(data[:min(left, int64(len(data)))])
	if w.used > w.most {
		_, err = fmt.Fprintf(w.to, "\ntnkbridge: the worker has printed %d bytes, which is the sandbox's limit; the rest is dropped\n", w.most)
	}
	return len(data), err
}
