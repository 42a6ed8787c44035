// Package repl is an interactive prompt for Python objects. It parses a line in
// Go and runs it as calls of package bridge, so the policy holds, and so it can
// show those calls as Go code.
package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl/syntax"
)

// A Session is a worker and the variables that were typed. It is for one goroutine.
type Session struct {
	// OptionsCode is the Go code of the options that the session was started with, for :go all.
	OptionsCode []string

	py       *bridge.Bridge
	options  []bridge.Option
	out      io.Writer
	builtins []string

	vars map[string]*value
	live []*value // whose objects have not been closed
	code program
}

// Start starts a worker. Results are printed to out.
func Start(ctx context.Context, out io.Writer, opts ...bridge.Option) (*Session, error) {
	// Whether a call that ignores Ctrl-C is worth the objects is for the user to say.
	patient := []bridge.Option{bridge.WithGracePeriod(365 * 24 * time.Hour), bridge.WithCloseTimeout(2 * time.Second)}
	s := &Session{options: slices.Concat(opts, patient), out: out, vars: map[string]*value{}}
	if err := s.start(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Session) start(ctx context.Context) error {
	py, err := bridge.Start(ctx, s.options...)
	if err != nil {
		return err
	}
	s.py = py
	if module, err := py.Import(ctx, "builtins"); err == nil { // the policy may refuse
		defer module.Close()
		s.builtins, _ = module.Dir(ctx)
	}
	return nil
}

// Close ends the worker.
func (s *Session) Close() error { return s.py.Close() }

// restart replaces a worker that does not answer.
func (s *Session) restart(ctx context.Context) (lost string, _ error) {
	_ = s.py.Close() // it reports that it had to kill
	return s.forgetObjects(), s.start(ctx)
}

// forgetObjects drops the variables that ended with their worker, and returns a sentence that says which.
func (s *Session) forgetObjects() string {
	var lost []string
	for name, v := range s.vars {
		if v.isObject() {
			lost = append(lost, name)
			delete(s.vars, name)
		}
	}
	if slices.Sort(lost); len(lost) == 0 {
		return "Python starts afresh."
	}
	return "Python starts afresh, without " + strings.Join(lost, ", ") + "."
}

// Execute runs a command, or statements up to the first that fails. If the error
// is [syntax.ErrIncomplete], nothing has run.
func (s *Session) Execute(ctx context.Context, source string) error {
	if run, ok := commands[strings.Join(strings.Fields(source), " ")]; ok {
		return run(s)
	}
	if strings.HasPrefix(strings.TrimSpace(source), ":") {
		return fmt.Errorf("there is no command %s: try :help", strings.TrimSpace(source))
	}
	statements, err := syntax.Parse(source)
	if len(statements) > 0 {
		s.code.begin()
	}
	for i := 0; i < len(statements) && err == nil; i++ {
		e := s.evaluator(ctx, &s.code)
		e.statement(statements[i])
		if err = e.err; errors.Is(err, bridge.ErrWorkerCrash) {
			err = fmt.Errorf("%w\n%s", err, s.forgetObjects())
		}
		s.sweep()
	}
	return err
}

// sweep closes the objects that no variable has.
func (s *Session) sweep() {
	kept := slices.Collect(maps.Values(s.vars))
	s.live = slices.DeleteFunc(s.live, func(v *value) bool {
		if slices.Contains(kept, v) {
			return false
		}
		_ = v.object().Close()
		return true
	})
}
