package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/environment/reqfile"
	"github.com/tnkbridge/tnkbridge/security"
	"github.com/tnkbridge/tnkbridge/worker"
)

// pythonFlags are the flags of every command that starts Python.
type pythonFlags struct {
	python     string
	packages   []string
	importPath []string
	policy     security.Policy
	limits     bridge.Limits
}

func (f *pythonFlags) register(cmd *cobra.Command) {
	f.registerEnvironment(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&f.importPath, "import-path", nil, "import modules from this `folder` too (repeatable)")
	flags.StringSliceVar(&f.policy.AllowNames, "allow-name", nil, "permit these `names`, such as __version__ or eval")
	flags.StringSliceVar(&f.policy.AllowModules, "allow-module", nil, "permit only these `modules`")
	flags.IntVar(&f.limits.MessageBytes, "max-message", 0, "longest request or reply, in `bytes` (default 256 MiB)")
	flags.IntVar(&f.limits.Depth, "max-depth", 0, "deepest nesting of a value (default 200)")
	flags.IntVar(&f.limits.Elements, "max-elements", 0, "most container elements in a message (default 16777216)")
	flags.IntVar(&f.limits.Handles, "max-handles", 0, "most live handles (default 5000000)")
	_ = cmd.MarkFlagDirname("import-path")
}

// registerEnvironment registers only the flags that choose the interpreter and its packages.
func (f *pythonFlags) registerEnvironment(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.python, "python", "", "the interpreter's `path` or name, or a virtual environment")
	flags.Func("package", "run in a cached environment with this `requirement` (repeatable)", func(requirement string) error {
		f.packages = append(f.packages, requirement)
		return nil
	})
	flags.Func("requirements", "likewise, with those in a requirements.txt or pyproject.toml; `file`[a,b] adds extras", f.readRequirements)
	_ = cmd.MarkFlagFilename("requirements", "txt", "in", "toml")
	_ = cmd.RegisterFlagCompletionFunc("package", cobra.NoFileCompletions)
}

func (f *pythonFlags) readRequirements(file string) error {
	var extras []string
	if at := strings.LastIndex(file, "["); at > 0 && strings.HasSuffix(file, "]") {
		file, extras = file[:at], strings.Split(file[at+1:len(file)-1], ",")
	}
	list, err := reqfile.Read(nil, file, extras)
	f.packages = append(f.packages, list...)
	return err
}

// options returns the flags for a bridge.
func (f *pythonFlags) options() []bridge.Option {
	return []bridge.Option{
		bridge.WithPython(f.python), bridge.WithPackages(f.packages...), bridge.WithImportPath(f.importPath...),
		bridge.WithPolicy(f.policy), bridge.WithLimits(f.limits),
	}
}

// config returns the flags for a worker with no bridge.
func (f *pythonFlags) config() (worker.Config, error) {
	flags, err := f.policy.Flags()
	if err != nil {
		return worker.Config{}, err
	}
	for _, dir := range f.importPath {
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
	return worker.Config{Python: f.python, Packages: f.packages, Flags: flags}, nil
}
