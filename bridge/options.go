package bridge

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/extend"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/security"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
	"github.com/tnkbridge/tnkbridge/worker"
)

// An Option configures [Start].
type Option func(*config)

type config struct {
	worker       worker.Config
	launch       backend.Launcher
	importPath   []string
	policy       security.Policy
	limits       Limits
	grace        time.Duration
	closeTimeout time.Duration
	restarts     Restarts
	sharedMemory int64
	hooks        []func(context.Context, *Session) error
	trees        []tree
	err          error // of an option

	// Each is nil unless it is switched on.
	wireLog  io.Writer
	ledger   *ledger
	observer extend.Observer
}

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
func WithPython(path string) Option { return func(c *config) { c.worker.Python = path } }

// WithImportPath adds folders to import modules from. They come after the
// standard library, and before the working directory and installed packages.
func WithImportPath(dirs ...string) Option {
	return func(c *config) { c.importPath = append(c.importPath, dirs...) }
}

// WithPackages runs the worker in a virtual environment with these pip
// requirements. It is built once, in the user's cache, with progress on stderr.
func WithPackages(requirements ...string) Option {
	return func(c *config) { c.worker.Packages = append(c.worker.Packages, requirements...) }
}

// WithOutput receives what Python, its C extensions and its children print. The
// default is the program's own stdout and stderr, and nil discards.
func WithOutput(stdout, stderr io.Writer) Option {
	return func(c *config) { c.worker.Stdout, c.worker.Stderr = stdout, stderr }
}

// WithPolicy sets what calls may reach. The default is the zero Policy.
func WithPolicy(p security.Policy) Option { return func(c *config) { c.policy = p } }

// WithLimits sets the limits.
func WithLimits(l Limits) Option { return func(c *config) { c.limits = l } }

// WithEnv adds KEY=value pairs to the environment that the worker inherits.
func WithEnv(pairs ...string) Option {
	return func(c *config) { c.worker.Env = append(c.worker.Env, pairs...) }
}

// WithDir sets the worker's working directory. The default is the program's.
func WithDir(dir string) Option { return func(c *config) { c.worker.Dir = dir } }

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

// withSetup is a start hook that runs before the user's.
func withSetup(hook func(context.Context, *Session) error) Option {
	return func(c *config) { c.hooks = slices.Insert(c.hooks, 0, hook) }
}

func configure(opts []Option) (*config, error) {
	c := &config{launch: launchProcess, grace: 2 * time.Second, closeTimeout: 5 * time.Second, sharedMemory: 32 << 30}
	c.worker.Stdout, c.worker.Stderr = os.Stdout, os.Stderr
	c.worker.Features = []string{"values", "interrupts", "partial", "brief", "callbacks", "async", "packed", "shared_memory"}
	if os.Getenv("TNKBRIDGE_WIRE_LOG") == "1" {
		c.wireLog = os.Stderr
	}
	for _, opt := range opts {
		opt(c)
	}
	if c.err != nil {
		return nil, c.err
	}
	if c.trees != nil {
		c.shipTrees()
	}
	if c.wireLog != nil {
		c.launch = logWire(c.launch, c.wireLog)
	}
	if c.observer != nil {
		c.launch = observeStarts(c.launch, c.observer)
	}

	l := &c.limits
	l.MessageBytes = cmp.Or(l.MessageBytes, tnkvalue.DefaultMaxBytes)
	l.Depth = cmp.Or(l.Depth, tnkvalue.DefaultMaxDepth)
	l.Elements = cmp.Or(l.Elements, tnkvalue.DefaultMaxElements)
	l.Handles = cmp.Or(l.Handles, 5_000_000)
	if l.MessageBytes < 4096 || min(l.Depth, l.Elements, l.Handles) < 0 {
		return nil, fmt.Errorf("bridge: limits must be positive, and MessageBytes at least 4096: got %+v", *l)
	}
	flags, err := c.policy.Flags()
	if err != nil {
		return nil, err
	}
	flags = append(flags,
		fmt.Sprint("--max-message=", l.MessageBytes), fmt.Sprint("--max-depth=", l.Depth),
		fmt.Sprint("--max-elements=", l.Elements), fmt.Sprint("--max-handles=", l.Handles))
	for _, dir := range c.importPath {
		if dir, err = filepath.Abs(dir); err != nil {
			return nil, err
		}
		flags = append(flags, "--import-path="+dir)
	}
	c.worker.Flags = flags
	return c, nil
}

// shareOutput makes the output writers safe for several workers at once.
func (c *config) shareOutput() {
	w, mu := &c.worker, new(sync.Mutex)
	for _, stream := range []*io.Writer{&w.Stdout, &w.Stderr} {
		if *stream != nil {
			*stream = syncio.Writer{Lock: mu, To: *stream}
		}
	}
}
