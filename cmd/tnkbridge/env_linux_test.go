package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/internal/environment/indextest"
	"github.com/tnkbridge/tnkbridge/internal/environment/pyfind"
	"github.com/tnkbridge/tnkbridge/requirements"
)

func envBuild(t *testing.T, args ...string) (stdout, stderr string, err error) {
	var out, progress strings.Builder
	root := newRootCommand()
	root.SetArgs(append([]string{"env", "build"}, args...))
	root.SetOut(&out)
	root.SetErr(&progress)
	err = root.ExecuteContext(t.Context())
	return strings.TrimSpace(out.String()), progress.String(), err
}

func TestEnvBuildNeedsSomethingToBuild(t *testing.T) {
	_, _, err := envBuild(t)
	assert.ErrorContains(t, err, "nothing to build")
	_, _, err = envBuild(t, "absent.txt")
	assert.ErrorIs(t, err, os.ErrNotExist)
}

// publicPython returns an interpreter that every user can run.
func publicPython(t *testing.T) string {
	for _, name := range []string{"", "/usr/bin/python3"} {
		info, err := pyfind.First(name, func(c pyfind.Candidate) (pyfind.Info, error) { return pyfind.Inspect(t.Context(), c) })
		if err == nil && cachedir.ClosedAbove(info.Base) == "" {
			return info.Base
		}
	}
	t.Skip("no Python here is open to other users")
	return ""
}

func TestEnvBuildServesAnotherUserOfflineOnAReadOnlyRoot(t *testing.T) {
	if image := os.Getenv("ENV_TEST_IMAGE"); image != "" {
		runDeployed(t, image)
		return
	}
	if _, err := exec.LookPath("uv"); err != nil || os.Geteuid() != 0 {
		t.Skip("it takes uv on PATH, and root to become another user")
	}
	python, image, source, scratch := publicPython(t), t.TempDir(), t.TempDir(), t.TempDir()
	index := indextest.Serve(t, indextest.Handler(
		indextest.Wheel{Name: "lib", Version: "1", Origin: "private"}, indextest.Wheel{Name: "lib", Version: "2", Origin: "private"}))
	project := "[project]\nname = 'app'\nversion = '1'\nrequires-python = '>=3.10'\noptional-dependencies = {a = ['lib'], b = []}\n" +
		"[[tool.uv.index]]\ndefault = true\nurl = '" + index + "'\n"
	require.NoError(t, os.WriteFile(source+"/pyproject.toml", []byte(project), 0o644))
	t.Setenv("UV_CACHE_DIR", scratch)
	t.Setenv("TNKBRIDGE_CACHE", image+"/cache")
	out, err := exec.Command("uv", "lock", "--project", source, "--python", python, "-P", "lib==1").CombinedOutput()
	require.NoError(t, err, string(out))

	umask := syscall.Umask(0o077)
	env, progress, err := envBuild(t, "--python", python, source+"/pyproject.toml[a]")
	syscall.Umask(umask)
	require.NoError(t, err, progress)
	assert.Contains(t, progress, "other users cannot reach "+env+", because they may not enter "+filepath.Dir(image))

	// The program has the two files elsewhere, and nothing else of the build is left.
	require.NoError(t, os.CopyFS(image+"/app", os.DirFS(source)))
	require.NoError(t, errors.Join(os.RemoveAll(source), os.RemoveAll(scratch), os.Chmod(filepath.Dir(image), 0o755), os.Chmod(image, 0o777)))
	program := exec.CommandContext(t.Context(), check.Must(os.Executable())(t), "-test.run=^"+t.Name()+"$")
	program.Dir = image
	program.Env = []string{
		"ENV_TEST_IMAGE=" + image, "ENV_TEST_INDEX=" + index, "ENV_TEST_MOUNTS=" + check.Must(os.Readlink("/proc/self/ns/mnt"))(t),
		"TNKBRIDGE_CACHE=" + image + "/cache", "TNKBRIDGE_PYTHON=" + python,
	}
	program.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS | syscall.CLONE_NEWNET}
	out, err = program.CombinedOutput()
	if errors.Is(err, syscall.EPERM) {
		t.Skip("namespaces are not permitted here")
	}
	require.NoError(t, err, string(out))
	assert.Equal(t, "private 1 "+env+"/bin/python\nPASS\n", string(out))
}

// runDeployed is the program, in namespaces of its own.
func runDeployed(t *testing.T, image string) {
	const nobody = 65534
	require.NotEqual(t, os.Getenv("ENV_TEST_MOUNTS"), check.Must(os.Readlink("/proc/self/ns/mnt"))(t))
	require.NotEmpty(t, os.Getenv("ENV_TEST_MOUNTS"))
	require.NoError(t, unix.MountSetattr(unix.AT_FDCWD, "/", unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY}))
	require.NoError(t, errors.Join(syscall.Setgroups(nil), syscall.Setgid(nobody), syscall.Setuid(nobody)))
	require.ErrorIs(t, os.WriteFile(image+"/probe", nil, 0o644), syscall.EROFS)

	files := os.DirFS(image)
	py := check.Must(bridge.Start(t.Context(), requirements.FS(files, "app/pyproject.toml", "a")))(t)
	defer py.Close()
	_, err := py.Call(t.Context(), "urllib.request.urlopen", os.Getenv("ENV_TEST_INDEX"))
	require.ErrorContains(t, err, "unreachable")
	fmt.Println(check.Must(bridge.CallAs[string](t.Context(), py, "subprocess.getoutput", "lib"))(t), check.Must(py.Stats(t.Context()))(t).Executable)

	_, err = bridge.Start(t.Context(), requirements.FS(files, "app/pyproject.toml", "b"))
	require.ErrorContains(t, err, "give `tnkbridge env build` the same Python, files and extras")
}
