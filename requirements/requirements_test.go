package requirements_test

import (
	"context"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/requirements"
)

func Example() {
	// In a program this would be an embed.FS.
	files := fstest.MapFS{
		"python/pyproject.toml": {Data: []byte("[project]\nname = 'stats'\ndependencies = ['numpy', 'pandas']")},
		"python/stats.py":       {Data: []byte("import pandas\ndef median(xs): return pandas.Series(xs).median()")},
	}
	ctx := context.Background()
	py, err := bridge.Start(ctx, requirements.FS(files, "python/pyproject.toml"), bridge.WithImportFS(files, "python"))
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	fmt.Println(bridge.CallAs[float64](ctx, py, "stats.median", []int{1, 2, 4, 8}))
	// Output: 3 <nil>
}

func TestAFileSharesTheEnvironmentOfItsRequirements(t *testing.T) {
	path := filepath.Join(t.TempDir(), "requirements.txt")
	require.NoError(t, os.WriteFile(path, []byte("\ufeffPandas  # tables\r\nnumpy\r\n"), 0o600))
	executable := func(option bridge.Option) string {
		py, err := bridge.Start(t.Context(), option)
		require.NoError(t, err)
		defer py.Close()
		stats, err := py.Stats(t.Context())
		require.NoError(t, err)
		return stats.Executable
	}
	assert.Equal(t, executable(bridge.WithPackages("numpy", "pandas")), executable(requirements.File(path)))
}

func TestAnErrorFailsTheStart(t *testing.T) {
	_, err := bridge.Start(t.Context(), requirements.File("absent.txt"))
	assert.ErrorIs(t, err, fs.ErrNotExist)
	_, err = bridge.NewPool(t.Context(), bridge.PoolConfig{}, requirements.FS(nil, "requirements.txt"))
	assert.ErrorContains(t, err, "is nil")
}
