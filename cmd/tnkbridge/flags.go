package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/environment/reqfile"
	"github.com/tnkbridge/tnkbridge/internal/pythonflags"
	"github.com/tnkbridge/tnkbridge/sandbox"
	"github.com/tnkbridge/tnkbridge/worker"
)

// pythonFlags are the flags of every command that starts Python.
type pythonFlags struct {
	pythonflags.Flags
	python  string
	limits  bridge.Limits
	sandbox sandboxFlags // only some commands register these
	files   [][]string   // for each --requirements, the file and its extras
	listed  []string     // what those files ask for
}

func (f *pythonFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	f.Register(flags)
	f.registerPython(cmd)
	flags.IntVar(&f.limits.MessageBytes, "max-message", 0, "longest request or reply, in `bytes` (default 256 MiB)")
	flags.IntVar(&f.limits.Depth, "max-depth", 0, "deepest nesting of a value (default 200)")
	flags.IntVar(&f.limits.Elements, "max-elements", 0, "most container elements in a message (default 16777216)")
	flags.IntVar(&f.limits.Handles, "max-handles", 0, "most live handles (default 5000000)")
	_ = cmd.MarkFlagDirname("import-path")
}

// registerSource adds the flag of a command whose clients may send source.
func (f *pythonFlags) registerSource(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.Policy.AllowSource, "allow-source", false, "run the Python source that clients send, which no other rule binds")
}

// registerEnvironment registers only the flags that choose the interpreter and its packages.
func (f *pythonFlags) registerEnvironment(cmd *cobra.Command) {
	f.RegisterPackage(cmd.Flags())
	f.registerPython(cmd)
}

func (f *pythonFlags) registerPython(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.python, "python", "", "the interpreter's `path` or name, or a virtual environment")
	flags.Func("requirements", "like --package, for a requirements.txt, pyproject.toml, pylock.toml or script; `file`[a,b] adds extras", f.readRequirements)
	_ = cmd.MarkFlagFilename("requirements", "txt", "in", "toml", "lock", "py")
	_ = cmd.RegisterFlagCompletionFunc("package", cobra.NoFileCompletions)
}

func (f *pythonFlags) readRequirements(file string) error {
	var extras []string
	if at := strings.LastIndex(file, "["); at > 0 && strings.HasSuffix(file, "]") {
		file, extras = file[:at], strings.Split(file[at+1:len(file)-1], ",")
	}
	list, err := reqfile.Read(nil, file, extras)
	f.files, f.listed = append(f.files, append([]string{file}, extras...)), append(f.listed, list...)
	return err
}

// options returns the flags for a bridge.
func (f *pythonFlags) options() []bridge.Option {
	options := append(f.Options(), bridge.WithPackages(f.listed...), bridge.WithPython(f.python), bridge.WithLimits(f.limits))
	if f.sandbox.isOn() {
		options = append(options, sandbox.Option(f.sandbox.config))
	}
	return options
}

// packages returns what --package and --requirements ask for.
func (f *pythonFlags) packages() []string { return slices.Concat(f.Packages, f.listed) }

// config returns the flags for a worker with no bridge.
func (f *pythonFlags) config() (worker.Config, error) {
	flags, err := f.Policy.Flags()
	if err != nil {
		return worker.Config{}, err
	}
	for _, dir := range f.ImportPath {
		if dir, err = filepath.Abs(dir); err != nil {
			return worker.Config{}, err
		}
		flags = append(flags, "--import-path="+dir)
	}
	l := f.limits
	for name, limit := range map[string]int{
		"message": l.MessageBytes, "depth": l.Depth, "elements": l.Elements, "handles": l.Handles,
	} {
		if limit != 0 {
			flags = append(flags, fmt.Sprintf("--max-%s=%d", name, limit))
		}
	}
	return worker.Config{Python: f.python, Packages: f.packages(), Flags: flags}, nil
}
