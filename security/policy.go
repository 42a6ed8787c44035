// Package security describes what a caller may reach in Python.
//
// The worker enforces a policy, for every command and every segment of a dotted
// name. It is fixed when the worker starts. It is a guard rail against mistakes
// and no sandbox: whoever can call os.system can do anything.
package security

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A Policy lists exceptions to, and narrows, the default rules. The zero Policy
// is the default, which allows every module but refuses
//
//   - names that start with an underscore, except calls of operator and
//     container methods such as __add__ and __len__, and reading __version__,
//     __name__ and __doc__;
//   - the builtins eval, exec, compile, globals, locals, vars and __import__,
//     under any name. A method that is merely called eval is allowed.
//
// getattr, hasattr, setattr, delattr, attrgetter and methodcaller obey the same rules.
type Policy struct {
	// AllowNames are exceptions: private names such as "_fields", or refused builtins such as "eval".
	AllowNames []string

	// AllowModules, if not empty, are the only dotted names that may be reached,
	// with all that is below them. Builtins such as len then need "builtins".
	AllowModules []string

	// AllowSource lets callers run Python source, which no other rule binds.
	// bridge.Start and bridge.NewPool allow that anyway unless there are AllowModules.
	AllowSource bool
}

// Flags returns the policy as options for the worker's command line, or an
// error if an entry is not a name.
func (p Policy) Flags() ([]string, error) {
	var flags []string
	for _, name := range p.AllowNames {
		if notIdentifier(name) {
			return nil, fmt.Errorf("security: AllowNames takes single names such as \"__version__\", got %q", name)
		}
		flags = append(flags, "--allow-name="+name)
	}
	for _, module := range p.AllowModules {
		if slices.ContainsFunc(strings.Split(module, "."), notIdentifier) {
			return nil, fmt.Errorf("security: AllowModules takes dotted names such as \"os.path\", got %q", module)
		}
		flags = append(flags, "--allow-module="+module)
	}
	if p.AllowSource {
		flags = append(flags, "--allow-source")
	}
	return flags, nil
}

func notIdentifier(name string) bool {
	for i, r := range name {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.In(r, unicode.Nd, unicode.Mn, unicode.Mc)) {
			return true
		}
	}
	return name == ""
}
