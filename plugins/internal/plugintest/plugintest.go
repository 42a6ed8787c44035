// Package plugintest builds the libraries that tests load, each once in a run.
package plugintest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

var (
	dir    string
	builds sync.Map // by command, of func() (string, error)
)

// Main runs a package's tests, checks for goroutines that they left, and removes what they built.
func Main(m *testing.M) {
	var err error
	if dir, err = os.MkdirTemp("", "plugintest"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m,
		goleak.IgnoreTopFunction("github.com/tnkbridge/tnkbridge/plugins/internal/native.(*Thread).rest"),
		goleak.Cleanup(func(status int) {
			_ = os.RemoveAll(dir)
			os.Exit(status)
		}))
}

// C returns the path of a library compiled from C, with flags such as -DV1.
func C(t testing.TB, source string, flags ...string) string {
	t.Helper()
	return build(t, "libhabits.so", append([]string{"cc", "-shared", "-fPIC", "-pthread", "-o", "{}", source}, flags...))
}

// Go returns the path of a library built from a main package.
func Go(t testing.TB, pkg, name string) string {
	t.Helper()
	return build(t, name, []string{"go", "build", "-buildmode=c-shared", "-ldflags=-s -w", "-buildvcs=false", "-o", "{}", pkg})
}

// build runs a command whose {} stands for the output, in a folder of its own.
func build(t testing.TB, name string, command []string) string {
	t.Helper()
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip("no C compiler:", err)
	}
	once, _ := builds.LoadOrStore(strings.Join(command, " "), sync.OnceValues(func() (string, error) {
		folder, err := os.MkdirTemp(dir, "")
		if err != nil {
			return "", err
		}
		path := filepath.Join(folder, name)
		cmd := exec.Command(command[0])
		for _, word := range command[1:] {
			cmd.Args = append(cmd.Args, strings.ReplaceAll(word, "{}", path))
		}
		cmd.Env = append(os.Environ(), "CGO_ENABLED=1")
		if output, err := cmd.CombinedOutput(); err != nil {
			return "", fmt.Errorf("%s: %w\n%s", cmd, err, output)
		}
		return path, nil
	}))
	path, err := once.(func() (string, error))()
	require.NoError(t, err)
	return path
}
