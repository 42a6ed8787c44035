// Package pythonflags holds the options that the tnkbridge command and the engines both have for Python.
package pythonflags

import (
	"github.com/spf13/pflag"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/security"
)

// Flags say which packages Python has, where it imports from, and what calls may reach.
type Flags struct {
	Packages   []string
	ImportPath []string
	Policy     security.Policy
}

// Register adds all of the flags to a set.
func (f *Flags) Register(to *pflag.FlagSet) {
	f.RegisterPackage(to)
	to.StringArrayVar(&f.ImportPath, "import-path", nil, "import Python modules from this `folder` too (repeatable)")
	to.StringSliceVar(&f.Policy.AllowNames, "allow-name", nil, "permit these Python `names`, such as __version__ or eval")
	to.StringSliceVar(&f.Policy.AllowModules, "allow-module", nil, "permit only these Python `modules`")
}

// RegisterPackage adds only --package.
func (f *Flags) RegisterPackage(to *pflag.FlagSet) {
	to.StringArrayVar(&f.Packages, "package", nil, "run Python in a cached environment with this `requirement` (repeatable)")
}

// Options returns the flags for a bridge.
func (f *Flags) Options() []bridge.Option {
	return []bridge.Option{bridge.WithPackages(f.Packages...), bridge.WithImportPath(f.ImportPath...), bridge.WithPolicy(f.Policy)}
}
