//go:build linux

package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/relay/relaytest"
)

func TestTheSandboxFlags(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "secret"), nil, 0o600))
	for _, c := range []struct{ args, input, want string }{
		{"call os.listdir DIR", "", `["secret"]`},
		{"call --sandbox os.listdir DIR", "", "PermissionError"},
		{"call --sandbox-network os.listdir DIR", "", "PermissionError"},
		{"call --sandbox-read DIR os.listdir DIR", "", `["secret"]`},
		{"call --sandbox-read DIR os.remove DIR/secret", "", "PermissionError"},
		{"repl --sandbox", "import os\nos.listdir('DIR')", "PermissionError"},
		{"repl --sandbox-read DIR", "abs(1)\n:go all", `sandbox.Option(sandbox.Config{Read: []string{"DIR"}})`},
		{"procwire --sandbox-read DIR/none", "", "sandbox: Read"},
		{"doctor", "", "Sandbox        works"},
	} {
		var out strings.Builder
		root, place := newRootCommand(), strings.NewReplacer("DIR", dir).Replace
		root.SetArgs(strings.Fields(place(c.args)))
		root.SetIn(strings.NewReader(place(c.input)))
		root.SetOut(&out)
		root.SetErr(io.Discard)
		if err := root.ExecuteContext(t.Context()); err != nil {
			out.WriteString(err.Error())
		}
		assert.Contains(t, out.String(), place(c.want), c.args)
	}
}

func TestServeKeepsItsFilesFromAConfinedWorker(t *testing.T) {
	t.Parallel()
	url, file := relaytest.Server(t, &server.Options{}), filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	startHost(t, "--nats", url, "--sandbox", "--allow-source", "--preload=fixture")
	for range 2 {
		py := joinPool(t, url)
		assert.ErrorContains(t, check.Failure(bridge.Eval[any](t.Context(), py, "open(path)", bridge.Kw("path", file))), "PermissionError")
		_, err := bridge.Eval[any](t.Context(), py, "1 << 10_000_000")
		assert.ErrorContains(t, err, "a confined worker sent", "the client is wary too")
		require.NoError(t, py.Close())
	}
}
