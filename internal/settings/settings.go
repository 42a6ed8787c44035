// Package settings is the part of a bridge's configuration that other packages
// of this module may set and read, so that package bridge need not export a way in.
package settings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/forkserver"
	"github.com/tnkbridge/tnkbridge/security"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
	"github.com/tnkbridge/tnkbridge/worker"
)

// Settings say which worker to start, and how. The configuration that a
// bridge.Option changes embeds them.
type Settings struct {
	Worker     worker.Config
	Launch     backend.Launcher
	Prepare    func(context.Context, *worker.Config) error // unless it is nil, it runs before each launch
	ImportPath []string
	Preload    []string
	Sandbox    forkserver.Sandbox // nil unless the workers are confined
	MostShared int64              // the sandbox's bound on shared memory, in each direction
	Policy     security.Policy
	OwnCalls   bool // whether the calls are those of the program that starts the worker, and not its clients'
	Limits     Limits
	WireLog    io.Writer // nil unless it is switched on
	Observer   Observer  // likewise
	Err        error     // of the first option that failed
}

// Limits are bridge.Limits.
type Limits struct{ MessageBytes, Depth, Elements, Handles int }

// An Operation is something that a program asks of Python.
type Operation struct {
	Kind string // the wire's command, or "start" for the start of a worker
	Name string // of what it calls or reads, such as "math.sqrt" or "DataFrame.head"
}

// An Observer hears that an operation begins. The operation runs with the context
// that it returns, and calls end once.
type Observer func(ctx context.Context, op Operation) (_ context.Context, end func(error))

// A holder points to a C, which embeds Settings.
type holder[C any] interface {
	*C
	settings() *Settings
}

func (s *Settings) settings() *Settings { return s }

// Option makes an option of a change to the settings, as in Option[bridge.Option](change).
func Option[O ~func(H), H holder[C], C any](change func(*Settings)) O {
	return func(config H) { change(config.settings()) }
}

// Launcher makes the option that chooses how workers start.
func Launcher[O ~func(H), H holder[C], C any](launch backend.Launcher) O {
	return Option[O](func(s *Settings) { s.Launch = launch })
}

// Failure makes an option that fails the start.
func Failure[O ~func(H), H holder[C], C any](err error) O {
	return Option[O](func(s *Settings) { s.Err = cmp.Or(s.Err, err) })
}

// WorkerConfig returns what a launcher is given by a bridge with these options.
func WorkerConfig[O ~func(H), H holder[C], C any](options []O) (worker.Config, error) {
	config := H(new(C))
	s, err := config.settings(), Apply(config, options)
	if err == nil && s.Prepare != nil {
		err = s.Prepare(context.Background(), &s.Worker)
	}
	for _, module := range s.Preload { // with no bridge to do so, a worker that is not forked imports them itself
		s.Worker.Flags = append(s.Worker.Flags, "--preload="+module)
	}
	return s.Worker, err
}

// Apply gives the settings in config their defaults, applies the options, and checks the result.
func Apply[O ~func(H), H holder[C], C any](config H, options []O) error {
	s := config.settings()
	s.Worker.Stdout, s.Worker.Stderr = os.Stdout, os.Stderr
	s.Worker.Features = []string{
		"values", "interrupts", "partial", "callbacks", "async", "packed", "shared_memory", "frames",
		"columns", "exceptions",
		"brief", // for the earlier clients of a host on NATS
	}
	if os.Getenv("TNKBRIDGE_WIRE_LOG") == "1" {
		s.WireLog = os.Stderr
	}
	for _, option := range options {
		option(config)
	}
	if s.Err != nil {
		return s.Err
	}
	if s.Launch == nil {
		s.Launch = func(ctx context.Context, config worker.Config) (backend.Worker, error) {
			return worker.Start(ctx, config)
		}
	} else if s.Sandbox != nil {
		return errors.New("sandbox: only a child process can be confined, not the worker of another back end; " +
			"on NATS, start the host with --sandbox")
	}
	if launch := s.Launch; s.Prepare != nil {
		s.Launch = func(ctx context.Context, config worker.Config) (backend.Worker, error) {
			if err := s.Prepare(ctx, &config); err != nil {
				return nil, err
			}
			return launch(ctx, config)
		}
	}
	if len(s.Preload) > 0 || s.Sandbox != nil {
		forkserver.Set(&s.Worker, forkserver.New(forkserver.Plan{Modules: s.Preload, Sandbox: s.Sandbox}))
	}
	return s.makeFlags()
}

// makeFlags puts the policy, the limits and the import path before the flags that options have added.
func (s *Settings) makeFlags() error {
	l := &s.Limits
	l.MessageBytes = cmp.Or(l.MessageBytes, tnkvalue.DefaultMaxBytes)
	l.Depth = cmp.Or(l.Depth, tnkvalue.DefaultMaxDepth)
	l.Elements = cmp.Or(l.Elements, tnkvalue.DefaultMaxElements)
	l.Handles = cmp.Or(l.Handles, 5_000_000)
	if l.MessageBytes < 4096 || min(l.Depth, l.Elements, l.Handles) < 0 {
		return fmt.Errorf("bridge: limits must be positive, and MessageBytes at least 4096: got %+v", *l)
	}
	s.Policy.AllowSource = s.Policy.AllowSource || (s.OwnCalls && len(s.Policy.AllowModules) == 0)
	flags, err := s.Policy.Flags()
	if err != nil {
		return err
	}
	flags = append(flags,
		fmt.Sprint("--max-message=", l.MessageBytes), fmt.Sprint("--max-depth=", l.Depth),
		fmt.Sprint("--max-elements=", l.Elements), fmt.Sprint("--max-handles=", l.Handles))
	for _, dir := range s.ImportPath {
		if dir, err = filepath.Abs(dir); err != nil {
			return err
		}
		flags = append(flags, "--import-path="+dir)
	}
	s.Worker.Flags = slices.Concat(flags, s.Worker.Flags)
	return nil
}
