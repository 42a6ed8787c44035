//go:build unix

package bridge_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

// TestBreakpointHost is the program that the tests below run.
func TestBreakpointHost(t *testing.T) {
	mode := os.Getenv("BREAKPOINT_HOST")
	if mode == "" {
		t.Skip("it is run by other tests")
	}
	opts := []bridge.Option{bridge.WithModule("till", "def total(price):\n    breakpoint()\n    price *= 2\n    return price")}
	if mode == "forked" {
		opts = append(opts, bridge.WithPreload("json"))
	}
	total, err := bridge.CallAs[int](t.Context(), start(t, opts...), "till.total", 21)
	fmt.Println("the total is", total, err)
}

func breakpointHost(t *testing.T, mode string, env ...string) *exec.Cmd {
	cmd := exec.CommandContext(within(t, 2*patience), os.Args[0], "-test.run=^TestBreakpointHost$")
	cmd.Env = append(append(os.Environ(), "BREAKPOINT_HOST="+mode, "PYTHONBREAKPOINT="), env...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	return cmd
}

func TestBreakpointUsesTheTerminal(t *testing.T) {
	for _, mode := range []string{"child", "forked"} {
		cmd := breakpointHost(t, mode)
		terminal := check.Must(pty.Start(cmd))(t)
		var screen transcript
		copied := make(chan struct{})
		go func() { _, _ = io.Copy(&screen, terminal); close(copied) }()
		eventually(t, "pdb", func() bool { return strings.Contains(screen.String(), "(Pdb) ") })
		check.Must(terminal.WriteString("list\np price + 1000\n!price = 50\ncontinue\n"))(t)
		require.NoError(t, cmd.Wait(), screen.String())
		<-copied
		terminal.Close()
		assert.Regexp(t, `(?s)price \*= 2.*1021.*the total is 100 <nil>`, screen.String())
	}
}

func TestBreakpointWithoutATerminalSaysSo(t *testing.T) {
	assert.Contains(t, string(check.Must(breakpointHost(t, "child").CombinedOutput())(t)),
		"breakpoint() has no terminal for pdb, because the program that started this worker has none")
	assert.Contains(t, string(check.Must(breakpointHost(t, "child", "PYTHONBREAKPOINT=0").CombinedOutput())(t)), "the total is 42 <nil>")
}
