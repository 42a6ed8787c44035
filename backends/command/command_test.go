package command_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/backends/command"
	"github.com/tnkbridge/tnkbridge/bridge"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// likeSSH joins its arguments and gives them to a shell.
var likeSSH = command.Option("sh", "-c", `exec sh -c "$*"`, "sh")

func TestOptionsReachTheFarSideUnchanged(t *testing.T) {
	const awkward = "é \"'\\ $HOME\n😀"
	dir := filepath.Join(t.TempDir(), awkward)
	require.NoError(t, os.Mkdir(dir, 0o700))
	for name, text := range map[string]string{"mine.py": "def f(): return 1", "select.py": "1/0", "zlib.py": "1/0"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	py, err := bridge.Start(t.Context(), likeSSH, bridge.WithDir(dir), bridge.WithEnv("WORD="+awkward))
	require.NoError(t, err)
	word, err := bridge.CallAs[string](t.Context(), py, "os.getenv", "WORD")
	require.NoError(t, err)
	assert.Equal(t, awkward, word)
	_, err = py.Call(t.Context(), "mine.f")
	assert.NoError(t, err)
	_, err = py.Call(t.Context(), "os.wait")
	assert.ErrorContains(t, err, "ChildProcessError", "the guard is no child of the worker")
	assert.NoError(t, py.Close())
}

func TestAFailedStartNamesItsCause(t *testing.T) {
	for want, opts := range map[string][]bridge.Option{
		"executable file not found":           {command.Option("no-such-command")},
		"exit status 255.*Permission denied":  {command.Option("sh", "-c", "echo Permission denied >&2; exit 255")},
		"no-such-python.*not found":           {likeSSH, bridge.WithPython("no-such-python")},
		"cannot work in /no/such":             {likeSSH, bridge.WithDir("/no/such")},
		"packages cannot be installed":        {likeSSH, bridge.WithPackages("numpy")},
		"does the command pass its stdin on?": {command.Option("sh", "-c", `"$@" </dev/null`, "sh")},
		"must not allocate a terminal": {command.Option("python3", "-c",
			"import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))")},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := bridge.Start(t.Context(), append(opts, bridge.WithOutput(nil, nil))...)
			assert.Regexp(t, "(?s)"+want, err)
		})
	}
}

func TestTheContextBoundsACommandThatHangs(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_, err := bridge.Start(ctx, command.Option("sh", "-c", "sleep 1000"))
	assert.ErrorIs(t, err, context.DeadlineExceeded)
}
