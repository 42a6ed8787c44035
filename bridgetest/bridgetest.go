// Package bridgetest lets go test see the Python that a test runs.
//
// go test reuses a result until a file that the test itself has read changes. It
// does not see what a worker reads, so it prints a cached "ok" after your Python
// has changed. With [Start] or [Option], it runs the test again.
package bridgetest

import (
	_ "embed"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/pyliteral"
)

//go:embed record.py
var recorder string

// Start starts a bridge with [Option], and closes it when the test ends. It fails the test if it cannot start.
func Start(t testing.TB, opts ...bridge.Option) *bridge.Bridge {
	t.Helper()
	py, err := bridge.Start(t.Context(), append([]bridge.Option{Option(t)}, opts...)...)
	if err != nil {
		t.Fatalf("starting Python: %+v", err)
	}
	t.Cleanup(func() {
		if err := py.Close(); err != nil {
			t.Errorf("closing Python: %v", err)
		}
	})
	return py
}

// Option makes the test's cached result depend on the interpreter, and on every module
// and other file that Python code reads until the test ends. It is for a bridge or a pool
// whose workers can write to the test's temporary folder.
func Option(t testing.TB) bridge.Option {
	t.Helper()
	list := filepath.Join(t.TempDir(), "inputs")
	here, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		paths, _ := os.ReadFile(list) // there is none if no worker started
		for path := range strings.SplitSeq(string(paths), "\x00") {
			if path != "" {
				_, _ = os.Stat(from(here, path)) // which go test records
			}
		}
	})
	return bridge.WithModule("tnkbridge_test_inputs", bridge.Source(recorder+"\nrecord("+pyliteral.Bytes(list)+".decode())\n"))
}

// from spells a path by way of a folder, since go test ignores one that does not begin with the module's root.
func from(folder, path string) string {
	resolved, _ := filepath.EvalSymlinks(folder)
	relative, err := filepath.Rel(resolved, path)
	if err != nil {
		return path
	}
	return folder + string(filepath.Separator) + relative
}
