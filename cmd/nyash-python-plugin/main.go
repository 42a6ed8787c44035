// Command nyash-python-plugin is the Nyash plugin that provides PyRuntimeBox and PyObjectBox.
//
//	go build -C cmd/nyash-python-plugin -buildmode=c-shared -o libnyash_python_plugin.so
//
// The operator configures it through the environment that the host starts with:
//
//	TNKBRIDGE_PYTHON         the interpreter, or a virtual environment
//	TNKBRIDGE_PACKAGES       pip requirements, separated by spaces or else one to a line
//	TNKBRIDGE_IMPORT_PATH    folders to import from, separated as in PATH
//	TNKBRIDGE_ALLOW_NAMES    exceptions to the policy, such as eval, separated by commas
//	TNKBRIDGE_ALLOW_MODULES  the only modules that may be reached, separated by commas
package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/plugins/export"
	"github.com/tnkbridge/tnkbridge/plugins/pybox"
	"github.com/tnkbridge/tnkbridge/security"
)

//go:generate go run . generate

func init() {
	betweenPackages := " "
	if strings.Contains(os.Getenv("TNKBRIDGE_PACKAGES"), "\n") {
		betweenPackages = "\r\n"
	}
	export.Register(pybox.Boxes(
		bridge.WithPackages(list("TNKBRIDGE_PACKAGES", betweenPackages)...),
		bridge.WithImportPath(filepath.SplitList(os.Getenv("TNKBRIDGE_IMPORT_PATH"))...),
		bridge.WithPolicy(security.Policy{
			AllowNames: list("TNKBRIDGE_ALLOW_NAMES", ", "), AllowModules: list("TNKBRIDGE_ALLOW_MODULES", ", "),
		}),
	)...)
}

func list(variable, separators string) []string {
	return strings.FieldsFunc(os.Getenv(variable), func(c rune) bool { return strings.ContainsRune(separators, c) })
}

func main() { export.Main("libnyash_python_plugin.so") }
