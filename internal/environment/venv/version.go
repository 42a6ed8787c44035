package venv

import (
	"fmt"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
)

// Python begins an entry that bounds the interpreter's version, as a project's requires-python does.
const Python = "--requires-python="

// RequiresPython returns all the bounds on the interpreter's version that are among the requirements.
func RequiresPython(requirements []string) string {
	var bounds []string
	for _, r := range requirements {
		if bound, ok := strings.CutPrefix(r, Python); ok {
			bounds = append(bounds, bound)
		}
	}
	return strings.Join(bounds, ",")
}

func checkVersion(base pyfind.Info, requirements []string) error {
	bounds := RequiresPython(requirements)
	if ok, err := pyfind.Satisfies(base.Version, bounds); ok || err != nil {
		return err
	}
	return fmt.Errorf("requires-python is %q, but this is Python %s: name one that fits in bridge.WithPython, "+
		"--python or TNKBRIDGE_PYTHON", bounds, base.Version)
}
