//go:build unix

package export_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/plugins/internal/plugintest"
)

func TestMain(m *testing.M) { plugintest.Main(m) }

func TestAForeignHost(t *testing.T) {
	plugintest.Foreign(t, "kit", plugintest.Go(t, "./testdata/kit", "libkit.so"))
}

func TestTheGoHostIsolatesAGoPlugin(t *testing.T) {
	d := plugintest.OpenGo(t, "./testdata/kit", "libkit.so", plugins.WithOutput(nil, nil))
	assert.True(t, d.Host.Boxes()[0].Isolated)
	tally := d.Create("TallyBox")
	err := d.Fails(tally, "fault")
	assert.ErrorIs(t, err, plugins.ErrPlugin)
	assert.ErrorContains(t, err, "TallyBox.fault: plugin error: panic: runtime error: invalid memory address")
	for range 500 { // enough garbage for both of the child's runtimes to collect some
		assert.Len(t, d.Shows(tally, "repeat", d.Shows(tally, "repeat", "x", 60000), 1), 60000)
	}
	runtime.GC()
	sum := d.Do(tally, "plus", tally)
	assert.Equal(t, "2001", d.Shows(sum, "inc"))
	require.NoError(t, d.Release(sum))
	assert.Equal(t, "1", d.Shows(tally, "closed"))

	made, err := d.CallStatic(t.Context(), "TallyBox", "from", d.Values(41)...)
	require.NoError(t, err)
	assert.Equal(t, "42", d.Shows(made, "inc"))
	words, err := d.Host.ParseArgs("TallyBox", "join", "007", "2024", "[1]")
	require.NoError(t, err)
	assert.Equal(t, "007|2024|[1]", d.Shows(made, "join", words[0], words[1], words[2]))
}

func TestGeneratedFilesAreCurrent(t *testing.T) {
	dirs := []string{"./testdata/kit"}
	for _, name := range []string{"filebox", "net", "python", "regex"} {
		dirs = append(dirs, "../../cmd/nyash-"+name+"-plugin")
	}
	programs := t.TempDir()
	output, err := exec.Command("go", append([]string{"build", "-ldflags=-s -w", "-buildvcs=false", "-o", programs}, dirs...)...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	for _, dir := range dirs {
		generate := exec.Command(filepath.Join(programs, filepath.Base(dir)), "generate")
		generate.Dir = t.TempDir()
		require.NoError(t, generate.Run())
		for _, name := range []string{"nyash.toml", "typebox.go"} {
			want, err := os.ReadFile(filepath.Join(generate.Dir, name))
			require.NoError(t, err)
			got, _ := os.ReadFile(filepath.Join(dir, name))
			assert.Equal(t, string(want), string(got), "run go generate in %s", dir)
		}
	}
}
