//go:build unix

package plugins_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
)

func TestUnfitLibrariesAreSkipped(t *testing.T) {
	junk := filepath.Join(t.TempDir(), "junk.so")
	require.NoError(t, os.WriteFile(junk, []byte("no library"), 0o600))
	for _, c := range []struct {
		library, text string
		is            error
	}{
		{habits(t, "-DTAG=0x58425954"), "has the tag 0x58425954, want 0x54594258", plugins.ErrABI},
		{habits(t, "-DVERSION=2"), "has version 2, want 1", plugins.ErrABI},
		{habits(t, "-DSIZE=32"), "has the size 32, want at least 40", plugins.ErrABI},
		{habits(t, "-DV1", "-DVERSION=2"), "nyash_plugin_abi gives version 2", plugins.ErrABI},
		{habits(t, "-DINIT=-5"), "nyash_plugin_init returned -5", plugins.ErrPlugin},
		{"absent.so", "absent.so is in none of", os.ErrNotExist},
		{junk, "junk.so", nil},
	} {
		for _, opts := range [][]plugins.Option{nil, {plugins.WithIsolation()}} {
			r := open(t, describe(c.library), opts...)
			require.NotEmpty(t, r.warnings)
			assert.Contains(t, r.warnings[0], c.text)
			_, err := r.New(t.Context(), "Probe")
			assert.ErrorContains(t, err, c.text)
			if c.is != nil {
				assert.ErrorIs(t, err, c.is)
			}
			assert.True(t, r.Host.Has("Probe"))
		}
	}
}

func TestOneUnfitBoxLeavesTheRest(t *testing.T) {
	r := open(t, fmt.Sprintf("[libraries.h]\npath = %q\nboxes = ['Ghost', 'Probe']\n[box_types]\nGhost = 8\nProbe = 1", habits(t, "-DSIZE=48")))
	assert.Equal(t, "1", r.Shows(r.Create("Probe"), "inc"), "a larger struct is a later version's, and resolve finds the method")
	_, err := r.New(t.Context(), "Ghost")
	assert.ErrorContains(t, err, "exports neither nyash_typebox_Ghost nor nyash_plugin_invoke")
}

func TestAnEmptyFileIsPointedOut(t *testing.T) {
	r := open(t, "")
	require.Len(t, r.warnings, 1)
	assert.Contains(t, r.warnings[0], "nyash.toml: the file names no library")
}

func TestResolveWins(t *testing.T) {
	r := open(t, fmt.Sprintf(`
[libraries.h]
path = %q
boxes = ["Probe"]
Probe.type_id = 1
[libraries.h.Probe.methods]
inc = { method_id = 4 }
echo = { method_id = 2 }
repeat = { method_id = 2 }
reset = { method_id = 1 }
fini = { method_id = 4294967295 }
`, habits(t)))
	require.Len(t, r.warnings, 2)
	assert.Contains(t, r.warnings[0], "nyash.toml: h: Probe: using the plugin's own method ids: inc is 1, not 4")
	assert.Contains(t, r.warnings[1], "Probe.reset is skipped")
	assert.Equal(t, []plugins.Method{{Name: "inc", ID: 1}, {Name: "echo", ID: 2}, {Name: "repeat", ID: 2}}, r.Host.Boxes()[0].Methods)
	p := r.Create("Probe")
	assert.ErrorIs(t, r.Fails(p, "reset"), plugins.ErrInvalidMethod)
	assert.Equal(t, "1", r.Shows(p, "inc"))
	assert.Equal(t, "7", r.Shows(p, "repeat", 7))
	require.NoError(t, r.Release(p))
	assert.Equal(t, "init birth:1 fini:1 birth:2", r.journal(), "resolve's 0 for fini is not birth")
}
