package plugins

import (
	"fmt"
	"io"
	"os"
)

// An Option configures [Open].
type Option func(*settings)

type settings struct {
	isolate        bool
	env            []string
	stdout, stderr io.Writer
	warn           func(string)
	args           map[[2]string][]string // by box and method
}

func newSettings(opts []Option) settings {
	s := settings{
		stdout: os.Stdout, stderr: os.Stderr, args: map[[2]string][]string{},
		warn: func(text string) { fmt.Fprintln(os.Stderr, "tnkbridge: warning:", text) },
	}
	for _, opt := range opts {
		opt(&s)
	}
	if s.warn == nil {
		s.warn = func(string) {}
	}
	return s
}

// WithIsolation runs each library in a child process, so that a crash in one is
// [ErrCrash] and a hang can be ended. By default only those are isolated that
// were built with Go, or have isolate = true in the configuration.
//
// The child is this program, started again. It stops before main, but after the
// init functions of some other packages.
func WithIsolation() Option { return func(s *settings) { s.isolate = true } }

// WithEnv adds KEY=value pairs to the environment that isolated libraries inherit.
func WithEnv(pairs ...string) Option { return func(s *settings) { s.env = append(s.env, pairs...) } }

// WithOutput receives what isolated libraries print. The default is the
// program's own stdout and stderr, and nil discards.
func WithOutput(stdout, stderr io.Writer) Option {
	return func(s *settings) { s.stdout, s.stderr = stdout, stderr }
}

// WithWarnings receives what [Open] finds wrong but can work round, such as a
// missing library or a wrong method id. The default prints to stderr, and nil discards.
func WithWarnings(warn func(text string)) Option { return func(s *settings) { s.warn = warn } }

// WithArgs declares a method's parameters in place of the configuration's args,
// by kinds such as "i32", "i64", "f32", "string" or "any". Some plugins take
// only one width of integer, and do not say so.
func WithArgs(box, method string, kinds ...string) Option {
	return func(s *settings) { s.args[[2]string{box, method}] = kinds }
}
