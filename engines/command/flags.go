package command

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/pflag"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/pluginhost"
	"github.com/tnkbridge/tnkbridge/engines/pyhost"
	"github.com/tnkbridge/tnkbridge/internal/pythonflags"
	"github.com/tnkbridge/tnkbridge/plugins"
)

// anyPython is the value of a bare --python.
const anyPython = "auto"

// Flags are an engine's options.
type Flags struct {
	set *pflag.FlagSet

	plugins string
	python  string
	shared  pythonflags.Flags
	limits  engines.Limits
}

// NewFlags adds an engine's options to a command's.
func NewFlags(to *pflag.FlagSet) *Flags {
	f := &Flags{set: pflag.NewFlagSet("engine", pflag.ContinueOnError)}
	flags := f.set
	flags.StringVar(&f.plugins, "plugins", "", "let programs use the plugin boxes of this `nyash.toml`")
	flags.StringVar(&f.python, "python", "", "let programs call Python; with a `path`, that interpreter or virtual environment")
	flags.Lookup("python").NoOptDefVal = anyPython
	f.shared.Register(flags)
	flags.IntVar(&f.limits.CallDepth, "max-call-depth", 0, "deepest nesting of calls (default 1024)")
	flags.IntVar(&f.limits.MemoryBytes, "max-memory", 0, "most memory that a call can reach, in `bytes` (default 512 MiB)")
	flags.IntVar(&f.limits.OutputBytes, "max-output", 0, "most that a call prints or returns, in `bytes` (default 64 MiB)")
	flags.IntVar(&f.limits.ModuleBytes, "max-module", 0, "largest module, in `bytes` (default 64 MiB)")
	to.AddFlagSet(flags)
	return f
}

// Args returns the options that were given, for the command line of an engine.
func (f *Flags) Args() (args []string) {
	f.set.VisitAll(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for i := 0; flag.Changed && i < len(values); i++ {
			args = append(args, "--"+flag.Name+"="+values[i])
		}
	})
	return args
}

// With runs body with the configuration that the options ask for, and then
// closes its hosts. What they print goes to stderr. Plugins run in child
// processes, so that one that crashes or hangs costs only the call.
func (f *Flags) With(ctx context.Context, body func(context.Context, engines.Config) error) (err error) {
	config := engines.Config{Limits: f.limits}
	for _, name := range []string{"package", "import-path", "allow-name", "allow-module"} {
		if f.set.Changed(name) && f.python == "" {
			return fmt.Errorf("--%s needs --python", name)
		}
	}
	if f.plugins != "" {
		libraries, openErr := plugins.Open(ctx, f.plugins, plugins.WithIsolation(), plugins.WithOutput(os.Stderr, os.Stderr))
		if openErr != nil {
			return openErr
		}
		defer func() { err = errors.Join(err, libraries.Close()) }()
		config.Hosts = append(config.Hosts, pluginhost.New(libraries))
	}
	if f.python == "" {
		return body(ctx, config)
	}
	ctx, fail := context.WithCancel(ctx)
	defer fail()
	py := f.startPython(ctx, fail)
	config.Hosts = append(config.Hosts, py)
	err = body(ctx, config)
	if <-py.ready; py.err != nil {
		return py.err
	}
	return errors.Join(err, py.bridge.Close())
}

// A python starts in the background, so that pings are answered while packages are installed.
type python struct {
	ready  chan struct{}
	bridge *bridge.Bridge
	err    error
}

func (f *Flags) startPython(ctx context.Context, fail func()) *python {
	opts := append(f.shared.Options(), bridge.WithOutput(os.Stderr, os.Stderr))
	if f.python != anyPython {
		opts = append(opts, bridge.WithPython(f.python))
	}
	py := &python{ready: make(chan struct{})}
	go func() {
		defer close(py.ready)
		if py.bridge, py.err = bridge.Start(ctx, opts...); py.err != nil {
			fail()
		}
	}()
	return py
}

func (py *python) Open(ctx context.Context) (engines.HostSession, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-py.ready:
	}
	if py.err != nil {
		return nil, py.err
	}
	return pyhost.New(py.bridge).Open(ctx)
}
