package bridge

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/security"
)

// An Option configures [Start].
type Option func(*config)

type config struct {
	settings.Settings
	grace        time.Duration
	closeTimeout time.Duration
	restarts     Restarts
	sharedMemory int64
	setup, hooks []hook
	trees        []tree
	modules      []module
	noPolling    bool

	// Each is nil unless it is switched on.
	ledger  *ledger
	wireLog *wireLog
	logger  *slog.Logger
}

type hook = func(context.Context, *Session) error

// Limits bound what one request or reply may hold, and what a worker may keep.
// Going beyond one is [ErrValueTooLarge], and the next call works. A zero field
// keeps its default.
type Limits struct {
	MessageBytes int // 256 MiB by default, and at least 4096
	Depth        int // of nested containers; 200 by default
	Elements     int // in all the containers of a message; 16,777,216 by default
	Handles      int // live in the worker; 5,000,000 by default
}

// WithPython chooses the interpreter: a path, a command name or a virtual
// environment. The default is the first of TNKBRIDGE_PYTHON, VIRTUAL_ENV,
// CONDA_PREFIX, .venv in the working directory or above, python3 and python.
func WithPython(path string) Option { return func(c *config) { c.Worker.Python = path } }

// WithImportPath adds folders to import modules from. They come after the
// standard library, and before the working directory and installed packages.
func WithImportPath(dirs ...string) Option {
	return func(c *config) { c.ImportPath = append(c.ImportPath, dirs...) }
}

// WithPackages runs the worker in a virtual environment with these pip
// requirements. It is built once, in the user's cache, with progress on stderr.
func WithPackages(requirements ...string) Option {
	return func(c *config) { c.Worker.Packages = append(c.Worker.Packages, requirements...) }
}

// WithOutput receives what Python, its C extensions and its children print. The
// default is the program's own stdout and stderr, and nil discards.
func WithOutput(stdout, stderr io.Writer) Option {
	return func(c *config) { c.Worker.Stdout, c.Worker.Stderr = stdout, stderr }
}

// WithPolicy sets what calls may reach. The default is the zero Policy.
func WithPolicy(p security.Policy) Option { return func(c *config) { c.Policy = p } }

// WithLimits sets the limits.
func WithLimits(l Limits) Option { return func(c *config) { c.Limits = settings.Limits(l) } }

// WithEnv adds KEY=value pairs to the environment that the worker inherits.
func WithEnv(pairs ...string) Option {
	return func(c *config) { c.Worker.Env = append(c.Worker.Env, pairs...) }
}

// WithDir sets the worker's working directory. The default is the program's.
func WithDir(dir string) Option { return func(c *config) { c.Worker.Dir = dir } }

// WithGracePeriod sets how long a cancelled call may run on before it is killed
// along with its worker. The default is 2 seconds.
func WithGracePeriod(d time.Duration) Option { return func(c *config) { c.grace = d } }

// WithCloseTimeout sets how long Close waits for finally blocks and atexit hooks
// before it kills the worker. The default is 5 seconds.
func WithCloseTimeout(d time.Duration) Option { return func(c *config) { c.closeTimeout = d } }

// WithRestarts sets how a worker that has crashed is replaced.
func WithRestarts(r Restarts) Option { return func(c *config) { c.restarts = r } }

// WithStartHook runs hook whenever a worker starts, before any other call, to load
// what a crash would lose. The session is the default one. The hook's error
// fails that start.
func WithStartHook(hook func(ctx context.Context, s *Session) error) Option {
	return func(c *config) { c.hooks = append(c.hooks, hook) }
}

// WithMemoryLimit makes Python raise MemoryError instead of allocating more than
// so many bytes in all. It counts memory that is reserved, used or not, and
// works on Linux only. By default there is no limit.
func WithMemoryLimit(bytes int64) Option {
	return withSetup(func(ctx context.Context, s *Session) error {
		return s.do(ctx, &command{name: "limit_memory", extra: fmt.Sprint(`,"bytes":`, bytes)}, result{})
	})
}

// WithSharedMemory sets how many bytes may be in shared memory at once, in each
// direction. What does not fit goes through the pipe, and with 0 everything does.
// The default is 32 GiB, of address space: only what is in use takes memory.
func WithSharedMemory(bytes int64) Option { return func(c *config) { c.sharedMemory = bytes } }

// WithJSONLines keeps every message a line of JSON, for a command or a tool that
// reads the wire. By default messages are frames, which carry values and bytes faster.
func WithJSONLines() Option {
	return func(c *config) {
		c.Worker.Features = slices.DeleteFunc(c.Worker.Features, func(feature string) bool { return feature == "frames" })
	}
}

// WithoutPolling makes the program and its worker sleep whenever they wait for each
// other. By default they poll for up to 100 µs while calls come back to back and each
// has a core of its own, which halves the time of a small call.
func WithoutPolling() Option {
	return func(c *config) { c.noPolling, c.Worker.Flags = true, append(c.Worker.Flags, "--no-polling") }
}

// withSetup is a start hook that runs before the user's code is loaded.
func withSetup(hook func(context.Context, *Session) error) Option {
	return func(c *config) { c.setup = slices.Insert(c.setup, 0, hook) }
}

func configure(opts []Option) (*config, error) {
	c := &config{grace: 2 * time.Second, closeTimeout: 5 * time.Second, sharedMemory: 32 << 30}
	c.OwnCalls = true
	if err := settings.Apply(c, opts); err != nil {
		return nil, err
	}
	if c.trees != nil {
		c.shipTrees()
	}
	if c.modules != nil {
		c.shipModules()
	}
	if c.Sandbox != nil {
		c.sharedMemory = min(c.sharedMemory, c.MostShared)
	}
	if c.forks() != nil {
		c.shareOutput() // with the preloaded process
	}
	if c.WireLog != nil {
		c.wireLog = &wireLog{to: c.WireLog}
	}
	if c.Observer != nil {
		c.Launch = observeStarts(c.Launch, c.Observer)
	}
	return c, nil
}

// shareOutput makes the output writers safe for several workers at once.
func (c *config) shareOutput() {
	w, mu := &c.Worker, new(sync.Mutex)
	for _, stream := range []*io.Writer{&w.Stdout, &w.Stderr} {
		if *stream != nil {
			*stream = syncio.Writer{Lock: mu, To: *stream}
		}
	}
}
