package bridge_test

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

// hostRole is the Python that this process is to run as a host that a test kills, if it is one.
func hostRole() string { return os.Getenv("TNKBRIDGE_TEST_HOST") }

func playHost(source string) {
	py, err := bridge.Start(context.Background(), bridge.WithImportPath("testdata"))
	if err == nil {
		_, err = py.Call(context.Background(), "fixture.run", source)
	}
	fmt.Fprintln(os.Stderr, "the host ended by itself:", err)
	os.Exit(1)
}

func TestNoWorkerOutlivesAKilledHost(t *testing.T) {
	for name, work := range map[string]string{
		"asleep":          "time.sleep(1000)",
		"holding the GIL": "sleep_with_the_gil(1000)",
	} {
		t.Run(name, func(t *testing.T) {
			host := exec.Command(os.Args[0])
			host.Env = append(os.Environ(),
				"TNKBRIDGE_TEST_HOST=print(os.getpid(), start_sleeper()) or "+work)
			host.Stderr = os.Stderr
			out := check.Must(host.StdoutPipe())(t)
			require.NoError(t, host.Start())
			var worker, child int
			check.Must(fmt.Fscan(bufio.NewReader(out), &worker, &child))(t)
			require.True(t, isRunning(worker) && isRunning(child))

			require.NoError(t, host.Process.Kill())
			require.Error(t, host.Wait())
			eventually(t, "the worker and its child to end", func() bool { return !isRunning(worker) && !isRunning(child) })
		})
	}
}

func TestTheWorkerHasItsOwnProcessGroup(t *testing.T) {
	needsUnix(t, "getpgrp")
	require.True(t, check.Must(eval[bool](t, start(t), "os.getpgrp() != os.getpgid(os.getppid())"))(t))
}
