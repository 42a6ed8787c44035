package backends_test

import (
	"context"
	"runtime"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestPreload(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		code := fstest.MapFS{"early.py": {Data: []byte("import os\nimporter = os.getpid()\ndef pid(): return importer")}}
		loaded := false
		py := p.start(t, nil, bridge.WithImportFS(code, "."), bridge.WithPreload("early"),
			bridge.WithStartHook(func(_ context.Context, s *bridge.Session) error {
				loaded = call[bool](t, s, "fixture.run", "'early' in sys.modules")
				return nil
			}))
		assert.True(t, loaded, "it is imported before the hooks run")

		stats := check.Must(py.Stats(t.Context()))(t)
		require.Equal(t, (p.name == "subprocess" || p.name == "JSON lines") && runtime.GOOS == "linux", stats.Forked)
		assert.Equal(t, stats.Forked, stats.NotForked == "", stats.NotForked)
		assert.Equal(t, stats.Forked, call[int](t, py, "early.pid") != stats.PID)
	})
}

// TestAForkedWorkerConforms makes the calls of the suite on a worker that was forked.
func TestAForkedWorkerConforms(t *testing.T) {
	t.Parallel()
	py := places[0].start(t, nil, bridge.WithPreload("fixture", "numpy", "pandas"))
	stats := check.Must(py.Stats(t.Context()))(t)
	require.Equal(t, runtime.GOOS == "linux", stats.Forked, stats.NotForked)
	for name, test := range calls {
		t.Run(name, func(t *testing.T) { test(t, py) })
	}
}
