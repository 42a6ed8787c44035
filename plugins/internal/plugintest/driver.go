package plugintest

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Driver is a session that takes Go values, and fails the test on an error.
type Driver struct {
	*plugins.Session
	Host *plugins.Host
	T    *testing.T
}

// Open opens a configuration for the length of a test.
func Open(t *testing.T, config string, opts ...plugins.Option) *Driver {
	t.Helper()
	host, err := plugins.Open(t.Context(), config, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, host.Close()) })
	return &Driver{host.NewSession(), host, t}
}

// OpenGo builds the plugin in a folder, and opens it through its generated
// nyash.toml. A warning, such as one that the file is out of date, fails the test.
func OpenGo(t *testing.T, dir, library string, opts ...plugins.Option) *Driver {
	t.Helper()
	config, err := os.ReadFile(filepath.Join(dir, "nyash.toml"))
	require.NoError(t, err)
	path := filepath.Join(filepath.Dir(Go(t, dir, library)), "nyash.toml")
	require.NoError(t, os.WriteFile(path, config, 0o600))
	d := Open(t, path, append(opts, plugins.WithWarnings(func(text string) { t.Error(text) }))...)
	for _, box := range d.Host.Boxes() {
		require.Equal(t, 2, box.ABI, "typebox.go lacks %s", box.Name)
	}
	return d
}

// Foreign runs a scenario of the ctypes host on a library.
func Foreign(t *testing.T, scenario, library string) {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	script := filepath.Join(filepath.Dir(here), "../../testdata/host.py")
	output, err := exec.CommandContext(t.Context(), "python3", script, scenario, library).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

// Values converts arguments.
func (d *Driver) Values(args ...any) []tnkvalue.Value {
	d.T.Helper()
	converted := make([]tnkvalue.Value, len(args))
	for i, arg := range args {
		var err error
		converted[i], err = tnkvalue.Of(arg)
		require.NoError(d.T, err)
	}
	return converted
}

// Create returns a new instance.
func (d *Driver) Create(box string, args ...any) tnkvalue.Value {
	d.T.Helper()
	v, err := d.New(d.T.Context(), box, d.Values(args...)...)
	require.NoError(d.T, err)
	return v
}

// Do returns a call's result.
func (d *Driver) Do(on tnkvalue.Value, method string, args ...any) tnkvalue.Value {
	d.T.Helper()
	v, err := d.Call(d.T.Context(), on, method, d.Values(args...)...)
	require.NoError(d.T, err)
	return v
}

// Shows returns a call's result as text: that of a string or bytes as it is.
func (d *Driver) Shows(on tnkvalue.Value, method string, args ...any) string {
	d.T.Helper()
	v := d.Do(on, method, args...)
	if data, ok := v.Bytes(); ok {
		return string(data)
	}
	if text, ok := v.Text(); ok {
		return text
	}
	return v.String()
}

// Fails returns the error of a call that must fail.
func (d *Driver) Fails(on tnkvalue.Value, method string, args ...any) error {
	d.T.Helper()
	_, err := d.Call(d.T.Context(), on, method, d.Values(args...)...)
	require.Error(d.T, err)
	return err
}
