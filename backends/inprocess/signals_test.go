//go:build linux || darwin

package inprocess

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
)

const libc = "import ctypes, faulthandler, signal; libc = ctypes.CDLL(None)\n"

func hears(t *testing.T, heard <-chan os.Signal, sig syscall.Signal) {
	require.NoError(t, syscall.Kill(os.Getpid(), sig))
	select {
	case <-heard:
	case <-time.After(patience):
		t.Errorf("Go no longer hears %v", sig)
	}
}

func dereferenceNil(t *testing.T) {
	var none *bridge.Stats
	assert.Panics(t, func() { none.PID++ }, "Go no longer handles SIGSEGV")
}

func TestGoKeepsTheSignalsThatCCodeTakes(t *testing.T) {
	py, heard := open(t), make(chan os.Signal, 1)
	signal.Notify(heard, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	defer signal.Stop(heard)
	for _, theft := range []string{
		"libc.signal(%d, libc.abort)", "libc.signal(%d, None)", "libc.signal(%d, ctypes.c_void_p(1))",
		"signal.siginterrupt(%d, True)", "faulthandler.register(%d)",
	} {
		for _, sig := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
			require.NoError(t, execute(t.Context(), py, libc+fmt.Sprintf(theft, sig)))
			hears(t, heard, sig)
		}
	}

	// A call that does not end, and a signal that few take.
	gos := getAction(syscall.SIGHUP)
	_, err := py.Call(t.Context(), "exec", libc+"libc.signal(signal.SIGHUP, libc.abort); meanwhile()", map[string]any{"meanwhile": func() {
		assert.Eventually(t, func() bool { return getAction(syscall.SIGHUP) == gos }, patience, time.Millisecond)
	}})
	require.NoError(t, err)
	hears(t, heard, syscall.SIGHUP)
}

func TestGoKeepsItsFaults(t *testing.T) {
	py := open(t)
	for _, theft := range []string{"faulthandler.enable(); assert not faulthandler.is_enabled()", "libc.signal(signal.SIGSEGV, libc.abort)"} {
		require.NoError(t, execute(t.Context(), py, libc+theft))
		dereferenceNil(t)
	}
}

func TestTheProgramStillChoosesItsSignals(t *testing.T) {
	py, heard := open(t), make(chan os.Signal, 1)
	signal.Ignore(syscall.SIGTERM)
	require.NoError(t, execute(t.Context(), py, libc+"libc.signal(signal.SIGTERM, libc.abort)"))
	assert.EqualValues(t, ignoreAction, getAction(syscall.SIGTERM).handler)

	signal.Notify(heard, syscall.SIGTERM)
	defer signal.Stop(heard)
	require.NoError(t, execute(t.Context(), py, ""))
	hears(t, heard, syscall.SIGTERM)
}

func TestARuntimesFaultHandlerStaysOnTheSignalStack(t *testing.T) {
	py, gos := open(t), getAction(syscall.SIGILL)
	defer setAction(syscall.SIGILL, gos)
	theirs := gos
	theirs.handler++ // it is never called
	theirs.flags &^= onStackFlag
	setAction(syscall.SIGILL, theirs)
	require.NoError(t, py.Close())
	theirs.flags |= onStackFlag
	assert.Eventually(t, func() bool { return getAction(syscall.SIGILL) == theirs }, patience, time.Millisecond)
}
