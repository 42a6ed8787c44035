package venv

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Activate returns the variables to add to pairs so that children find the commands of the
// virtual environment that python belongs to. For any other interpreter there are none.
func Activate(python string, pairs []string) []string {
	commands := filepath.Dir(python)
	env := filepath.Dir(commands)
	if _, err := os.Stat(filepath.Join(env, "pyvenv.cfg")); err != nil {
		return nil
	}
	path := environ(pairs).get("PATH")
	if path == "" && runtime.GOOS != "windows" {
		path = "/bin:/usr/bin" // where Python looks if there is no PATH
	}
	switch first, _, _ := strings.Cut(path, string(os.PathListSeparator)); {
	case path == "":
		path = commands
	case first != commands:
		path = commands + string(os.PathListSeparator) + path
	}
	return []string{"VIRTUAL_ENV=" + env, "PATH=" + path}
}
