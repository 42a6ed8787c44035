package bridge_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

// As in a container, the test is process 1. It runs itself again to be so.
func TestImportFSAsProcessOne(t *testing.T) {
	if os.Getpid() != 1 {
		unshare := []string{"--user", "--map-root-user", "--pid", "--fork", "--mount-proc"}
		if output, err := exec.Command("unshare", append(unshare, "true")...).CombinedOutput(); err != nil {
			t.Skipf("it takes a namespace of process ids: %v: %s", err, output)
		}
		output, err := exec.Command("unshare", append(unshare, os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")...).CombinedOutput()
		require.NoError(t, err, "%s", output)
		assert.Contains(t, string(output), "--- PASS")
		return
	}
	py, temp := startShipped(t)
	for range 2 {
		require.ErrorIs(t, check.Failure(py.Call(t.Context(), "shop.till.crash")), bridge.ErrWorkerCrash)
	}
	_ = py.Close()
	assert.Equal(t, []string{"/proc/1"}, check.Must(filepath.Glob("/proc/[0-9]*"))(t))
	eventually(t, "the folders to go", func() bool { return len(check.Must(os.ReadDir(temp))(t)) == 0 })
}
