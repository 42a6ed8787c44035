// Package nodetest runs the published Procwire packages as peers in tests.
package nodetest

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
)

// A Release is a set of packages that belong together.
type Release struct {
	Name     string
	packages string
}

// The first and the latest release. Each version is pinned, also of what they depend on at run time.
var (
	Old = Release{"old", "@procwire/core@1.1.0 @procwire/client@1.1.0 @procwire/codecs@1.1.0 @procwire/protocol@1.0.1" + common}
	New = Release{"new", "@procwire/core@1.5.0 @procwire/client@1.3.1 @procwire/codecs@2.0.0 @procwire/protocol@1.1.0" +
		" @procwire/runtime-core@1.3.0" + common}
)

const common = " @msgpack/msgpack@3.1.3 apache-arrow@21.2.0"

// Each runs a subtest for both releases.
func Each(t *testing.T, test func(*testing.T, Release)) {
	for _, r := range []Release{Old, New} {
		t.Run(r.Name, func(t *testing.T) { test(t, r) })
	}
}

// Command returns the words that run a script with the release's packages and
// args. It skips the test if there is no node or npm.
func (r Release) Command(t *testing.T, script string, args ...string) []string {
	t.Helper()
	for _, tool := range []string{"node", "npm"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("the Procwire peers need %s, which is not installed", tool)
		}
	}
	source, err := os.ReadFile(script)
	require.NoError(t, err)
	dir := t.TempDir() // Node looks for packages beside the script
	require.NoError(t, os.Symlink(filepath.Join(r.install(t), "node_modules"), filepath.Join(dir, "node_modules")))
	path := filepath.Join(dir, "script.mjs")
	require.NoError(t, os.WriteFile(path, source, 0o600))
	return append([]string{"node", path}, args...)
}

// Run runs a script to its end, which must be a success, and returns its stdout.
func (r Release) Run(t *testing.T, script string, args ...string) string {
	t.Helper()
	words := r.Command(t, script, args...)
	cmd := exec.CommandContext(t.Context(), words[0], words[1:]...)
	var stderr strings.Builder
	cmd.Stderr, cmd.Env = &stderr, append(os.Environ(), "RELEASE="+r.Name)
	stdout, err := cmd.Output()
	require.NoError(t, err, "%s\n%s", stdout, &stderr)
	return string(stdout)
}

var installing sync.Mutex

// install fills a folder of the cache, once. It appears whole, so several test programs may race for it.
func (r Release) install(t *testing.T) string {
	installing.Lock()
	defer installing.Unlock()
	dir, err := cachedir.Path("npm", fmt.Sprintf("%.8x", sha256.Sum256([]byte(r.packages))))
	require.NoError(t, err)
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	require.NoError(t, os.MkdirAll(filepath.Dir(dir), 0o755))
	draft, err := os.MkdirTemp(filepath.Dir(dir), "draft")
	require.NoError(t, err)
	defer os.RemoveAll(draft)
	flags := []string{"install", "--prefix", draft, "--no-audit", "--no-fund", "--ignore-scripts", "--no-package-lock"}
	output, err := exec.CommandContext(t.Context(), "npm", append(flags, strings.Fields(r.packages)...)...).CombinedOutput()
	require.NoError(t, err, "npm install: %s", output)
	_ = os.Rename(draft, dir)
	require.DirExists(t, dir)
	return dir
}
