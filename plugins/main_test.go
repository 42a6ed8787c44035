//go:build unix

package plugins_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/plugins/internal/plugintest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestMain(m *testing.M) { plugintest.Main(m) }

// habits returns the path of a copy of the test plugin, which has state of its own.
func habits(t *testing.T, flags ...string) string {
	t.Helper()
	library, err := os.ReadFile(plugintest.C(t, "testdata/habits.c", flags...))
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "libhabits.so")
	require.NoError(t, os.WriteFile(path, library, 0o700))
	return path
}

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "nyash.toml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// describe returns the right configuration for the test plugin.
func describe(library string) string {
	boxes := []string{"Probe", "TLVBirth", "ZeroBirth", "NoBirth", "NoFini"}
	text := fmt.Sprintf("[libraries.habits]\npath = %q\nboxes = [\"%s\"]\n", library, strings.Join(boxes, `", "`))
	for i, box := range boxes {
		text += fmt.Sprintf("[libraries.habits.%s]\ntype_id = %d\n", box, i+1)
		for id, name := range strings.Fields("birth inc echo dump reply code silent big shy bare journal strays crash sleep spawn self runs lie print who entries greedy") {
			text += fmt.Sprintf("methods.%s.method_id = %d\n", name, id)
		}
	}
	return text
}

// A rig is an open host with a session, and with a second one to watch it from.
type rig struct {
	*plugintest.Driver
	warnings []string
	watcher  *plugins.Session
	probe    tnkvalue.Value // the watcher's
}

func open(t *testing.T, config string, opts ...plugins.Option) *rig {
	t.Helper()
	r := new(rig)
	r.Driver = plugintest.Open(t, write(t, config),
		append(opts, plugins.WithWarnings(func(text string) { r.warnings = append(r.warnings, text) }))...)
	r.watcher = r.Host.NewSession()
	return r
}

// everyWay runs a test for both ABIs, in this process and in a child.
func everyWay(t *testing.T, test func(*testing.T, *rig)) {
	for abi, flags := range map[string][]string{"v1": {"-DV1"}, "v2": nil} {
		for place, opts := range map[string][]plugins.Option{"in process": nil, "isolated": {plugins.WithIsolation()}} {
			t.Run(abi+"/"+place, func(t *testing.T) {
				r := open(t, describe(habits(t, flags...)), opts...)
				require.Empty(t, r.warnings)
				require.Equal(t, "init birth:1", r.journal())
				test(t, r)
			})
		}
	}
}

// journal returns the plugin's births and finis since it was last asked, with ids that count from 1.
func (r *rig) journal() string {
	r.T.Helper()
	var err error
	if r.probe.Kind() == tnkvalue.KindNone {
		r.probe, err = r.watcher.New(r.T.Context(), "Probe")
		require.NoError(r.T, err)
	}
	v, err := r.watcher.Call(r.T.Context(), r.probe, "journal")
	require.NoError(r.T, err)
	text, _ := v.Text()
	return strings.TrimSpace(text)
}
