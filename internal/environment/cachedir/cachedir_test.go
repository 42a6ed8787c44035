package cachedir

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOverrideIsMadeAbsoluteAndNotCreated(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("TNKBRIDGE_CACHE", "cache")

	path, err := Path("a", "b")
	require.NoError(t, err)
	require.Equal(t, filepath.Join(dir, "cache", "a", "b"), path)
	require.NoDirExists(t, "cache")
}

func TestDefaultIsInTheUserCache(t *testing.T) {
	t.Setenv("TNKBRIDGE_CACHE", "")
	user, err := os.UserCacheDir()
	require.NoError(t, err)

	path, err := Path()
	require.NoError(t, err)
	require.Equal(t, filepath.Join(user, "tnkbridge"), path)
}

func TestNoHomeNamesTheRemedy(t *testing.T) {
	for _, name := range []string{"TNKBRIDGE_CACHE", "XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(name, "")
	}
	_, err := Path()
	require.ErrorContains(t, err, "set TNKBRIDGE_CACHE")
}
