package tsuchinoko

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

var (
	// A character literal is matched only so that '"' starts no string.
	literal     = regexp.MustCompile(`'(?:[^'\\]|\\.)'|"((?:[^"\\]|\\(?s:.))*)"`)
	privateName = regexp.MustCompile(`^_+[\pL\p{Nd}][\pL\p{Nd}_]*$`)
)

// Imports reports whether the program imports any Python module.
func (p Project) Imports() bool { return strings.Contains(p.main.text, "py_bridge.import(") }

// Names returns the names in the program's source that the original worker
// lets it call, and that the default policy refuses.
func (p Project) Names() []string {
	found := map[string]bool{}
	for _, match := range literal.FindAllStringSubmatch(p.main.text, -1) {
		for name := range strings.SplitSeq(match[1], ".") {
			found[name] = true
		}
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(found)), func(name string) bool {
		isBuiltin := found["builtins"] && (name == "compile" || name == "vars")
		return !isBuiltin && !privateName.MatchString(name)
	})
}
