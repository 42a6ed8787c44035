//go:build unix

package venv

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// program starts another process that prints the interpreter Ensure gives it.
func (f fixture) program(requirement string) (cmd *exec.Cmd, stdout, stderr *strings.Builder) {
	f.Helper()
	self, err := os.Executable()
	require.NoError(f, err)
	stdout, stderr = new(strings.Builder), new(strings.Builder)
	cmd = exec.CommandContext(f.Context(), self)
	cmd.Env = append(os.Environ(), "VENV_TEST_REQUIREMENT="+requirement)
	cmd.Stdout, cmd.Stderr = stdout, stderr
	require.NoError(f, cmd.Start())
	return cmd, stdout, stderr
}

// stallingProject makes a source package, tnk_slow, whose first build stops half way. stalled waits for that, and
// returns a connection that ends when the build's process does. A byte sent on it has the build damage the
// environment it is being installed into, and fail. Later builds succeed at once.
func (f fixture) stallingProject() (dir string, stalled func() net.Conn) {
	f.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(f, err)
	f.Cleanup(func() { listener.Close() })

	dir = f.TempDir()
	f.write(dir+"/pyproject.toml", "[build-system]\nrequires = []\nbuild-backend = 'backend'\nbackend-path = ['.']\n")
	f.write(dir+"/backend.py", fmt.Sprintf(`
import glob, os, shutil, socket

def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    if not os.path.exists("stalled"):
        open("stalled", "w").close()
        (env,) = glob.glob(os.environ["TNKBRIDGE_CACHE"] + "/venvs/*/env-*")
        connection = socket.create_connection(("127.0.0.1", %d))
        if connection.recv(1):
            shutil.rmtree(env, ignore_errors=True)
        os._exit(1)
    return os.path.basename(shutil.copy(%q, wheel_directory))
`, listener.Addr().(*net.TCPAddr).Port, f.wheel("tnk_slow")))

	return dir, func() net.Conn {
		deadline := time.Now().Add(2 * time.Minute)
		require.NoError(f, listener.SetDeadline(deadline))
		conn, err := listener.Accept()
		require.NoError(f, err)
		f.Cleanup(func() { conn.Close() })
		require.NoError(f, conn.SetDeadline(deadline))
		return conn
	}
}

func TestRacingProgramsAndGoroutinesShareOneInstall(t *testing.T) {
	eachInstaller(t, func(f fixture, tool string) {
		f.wheel("tnk_leaf")
		first, firstOut, firstLog := f.program("tnk_leaf")
		second, secondOut, secondLog := f.program("tnk_leaf")
		var (
			wg      sync.WaitGroup
			pythons [3]string
			logs    [3]strings.Builder
			errs    [3]error
		)
		for i := range pythons {
			wg.Go(func() { pythons[i], errs[i] = Ensure(f.Context(), f.base, []string{"tnk_leaf"}, &logs[i]) })
		}
		wg.Wait()
		require.NoError(f, first.Wait(), firstLog)
		require.NoError(f, second.Wait(), secondLog)

		python, log := firstOut.String(), firstLog.String()+secondLog.String()
		require.Equal(f, python, secondOut.String())
		for i := range pythons {
			require.NoError(f, errs[i])
			require.Equal(f, python, pythons[i])
			log += logs[i].String()
		}
		require.Equal(f, 1, strings.Count(log, "tnkbridge: installing"), log)
		f.requireInstalled(python, "tnk_leaf", tool)
	})
}

func TestAKilledProgramsInstallerNeitherBlocksNorHarms(t *testing.T) {
	eachInstaller(t, func(f fixture, tool string) {
		if tool == "uv" && runtime.GOOS != "linux" {
			f.Skip("here uv outlives the program, and a second uv waits for it to finish the source build")
		}
		project, stalled := f.stallingProject()
		holder, _, _ := f.program(project)
		orphan := stalled()

		ctx, cancel := context.WithTimeout(f.Context(), 100*time.Millisecond)
		defer cancel()
		var progress strings.Builder
		_, err := Ensure(ctx, f.base, []string{project}, &progress)
		require.ErrorIs(f, err, context.DeadlineExceeded)
		require.Equal(f, 1, strings.Count(progress.String(), "waiting for another install"))

		require.NoError(f, holder.Process.Kill())
		require.Error(f, holder.Wait())
		require.Empty(f, f.inCache("ready"))
		python, _ := f.ensure(project)
		require.Len(f, f.inCache("env-*"), 1)

		_, err = orphan.Write([]byte{1})
		require.NoError(f, err)
		_, err = io.ReadAll(orphan)
		require.NoError(f, err)
		f.requireInstalled(python, "tnk_slow", tool)
	})
}

func TestCancelKillsTheInstallersChildren(t *testing.T) {
	eachInstaller(t, func(f fixture, _ string) {
		project, stalled := f.stallingProject()
		ctx, cancel := context.WithCancel(f.Context())
		defer cancel()
		result := make(chan error, 1)
		go func() {
			_, err := Ensure(ctx, f.base, []string{project}, nil)
			result <- err
		}()
		child := stalled()

		cancel()
		require.ErrorIs(f, <-result, context.Canceled)
		_, err := io.ReadAll(child)
		require.NoError(f, err, "the build outlived the cancel")
		require.Equal(f, f.inCache("lock"), f.inCache("*"))
	})
}
