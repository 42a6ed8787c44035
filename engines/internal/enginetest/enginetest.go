// Package enginetest runs small programs for the tests of hosts.
package enginetest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
	"github.com/tnkbridge/tnkbridge/internal/plainjson"
)

// Start returns an engine that is closed with the test.
func Start(t *testing.T, hosts ...engines.Host) *engines.Client {
	client, err := engines.InProcess(engines.Config{Hosts: hosts})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, client.Close()) })
	return client
}

// Result runs a program for irtest.MIR, and returns its value as JSON or its error's code.
func Result(t *testing.T, client *engines.Client, form engines.IR, source string) string {
	t.Helper()
	module, err := client.Load(t.Context(), form, irtest.MIR(source))
	require.NoError(t, err)
	result, err := module.Run(t.Context())
	if refused := (*engines.Error)(nil); errors.As(err, &refused) {
		t.Log(err)
		return refused.Code
	}
	require.NoError(t, err)
	text, err := plainjson.Append(nil, result.Value)
	require.NoError(t, err)
	return string(text)
}

// Plugin compiles the source of TallyBox, and returns the path of its nyash.toml.
func Plugin(t *testing.T, source string) string {
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip("no C compiler:", err)
	}
	dir := t.TempDir()
	library, config := filepath.Join(dir, "libtally.so"), filepath.Join(dir, "nyash.toml")
	output, err := exec.Command("cc", "-shared", "-fPIC", "-o", library, source).CombinedOutput()
	require.NoError(t, err, "%s", output)
	text := fmt.Sprintf("[libraries.tally]\npath = %q\nboxes = [\"TallyBox\"]\n[libraries.tally.TallyBox]\ntype_id = 9\n", library)
	for id, name := range []string{"birth", "inc", "echo", "live", "shout", "crash", "refuse"} {
		text += fmt.Sprintf("methods.%s.method_id = %d\n", name, id)
	}
	require.NoError(t, os.WriteFile(config, []byte(text), 0o600))
	return config
}
