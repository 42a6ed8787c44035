//go:build unix

package pyfind

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func realPython(t *testing.T) Info {
	t.Helper()
	info, err := First("", func(c Candidate) (Info, error) { return Inspect(t.Context(), c) })
	require.NoError(t, err)
	return info
}

func TestInspectEveryInstalledVersion(t *testing.T) {
	paths := []string{realPython(t).Executable}
	if root, err := exec.Command("pyenv", "root").Output(); err == nil {
		more, _ := filepath.Glob(strings.TrimSpace(string(root)) + "/versions/[23].*/bin/python")
		paths = append(paths, more...)
	}
	for _, path := range paths {
		banner, err := exec.Command(path, "-V").CombinedOutput()
		require.NoError(t, err, path)
		version := strings.Fields(string(banner))[1]
		t.Run(version, func(t *testing.T) {
			var major, minor int
			_, err := fmt.Sscanf(version, "%d.%d", &major, &minor)
			require.NoError(t, err)

			info, err := Inspect(t.Context(), Candidate{Path: path})
			if major < 3 || minor < 10 {
				require.ErrorIs(t, err, ErrUnusable)
				require.ErrorContains(t, err, "version "+version+" is older than 3.10")
				return
			}
			require.NoError(t, err)
			require.Equal(t, version, info.Version)
			require.Equal(t, path, info.Executable)
			require.Contains(t, info.ABI, fmt.Sprintf("cpython-%d%d", major, minor))
		})
	}
}

func TestAVirtualEnvironmentSharesItsBase(t *testing.T) {
	base := realPython(t)
	env := filepath.Join(t.TempDir(), "my énv")
	require.NoError(t, exec.Command(base.Executable, "-m", "venv", "--without-pip", env).Run())
	t.Setenv("LC_ALL", "C")

	got, err := Inspect(t.Context(), Candidate{Path: env + "/bin/python"})
	require.NoError(t, err)
	want := base
	want.Executable = env + "/bin/python"
	require.Equal(t, want, got)
}

func TestInspectIgnoresItsSurroundings(t *testing.T) {
	want := realPython(t)
	dir := t.TempDir()
	t.Chdir(dir)
	for _, name := range []string{"os.py", "json.py", "sitecustomize.py"} {
		require.NoError(t, os.WriteFile(name, []byte("raise SystemExit(9)"), 0o644))
	}
	t.Setenv("PYTHONHOME", dir)
	t.Setenv("PYTHONPATH", dir)
	chatty := script(t, dir+"/wrapper", fmt.Sprintf(`echo hello; '%s' "$@"; echo bye`, want.Executable))

	got, err := Inspect(t.Context(), Candidate{Path: chatty})
	require.NoError(t, err)
	require.Equal(t, want, got)
}

func TestInspectRefusesWhatIsNotPython(t *testing.T) {
	for body, why := range map[string]string{
		"":                                   "did not answer as Python does",
		"echo no such version >&2; exit 127": `exit status 127; it printed "no such version"`,
		"yes | head -c 1000000":              `it printed "y\ny`,
	} {
		_, err := Inspect(t.Context(), Candidate{Path: script(t, t.TempDir()+"/python", body)})
		require.ErrorIs(t, err, ErrUnusable)
		require.ErrorContains(t, err, why)
		require.Less(t, len(err.Error()), 1000)
	}
}

func TestInspectEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := Inspect(ctx, Candidate{Path: script(t, t.TempDir()+"/python", "exec sleep 60")})
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.NotErrorIs(t, err, ErrUnusable)
}
