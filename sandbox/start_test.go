//go:build linux && (amd64 || arm64)

package sandbox_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/backends/command"
	"github.com/tnkbridge/tnkbridge/backends/inprocess"
	"github.com/tnkbridge/tnkbridge/backends/natspool"
	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

func TestConfinementComesBeforeAnyUserCode(t *testing.T) {
	t.Parallel()
	env, outside, code := t.TempDir(), t.TempDir(), t.TempDir()
	python := check.Must(unconfined(t).Stats(t.Context()))(t).Executable
	require.NoError(t, exec.Command(python, "-m", "venv", "--without-pip", env).Run())
	site := check.Must(filepath.Glob(env + "/lib/*/site-packages"))(t)[0]
	attempt := fmt.Sprintf("import os, sys\nsys.tried = [*getattr(sys, 'tried', []), __name__]\n"+
		"try: open(%q + '/' + __name__, 'w')\nexcept OSError: pass\n", outside)
	editable := t.TempDir()
	for path, text := range map[string]string{
		site + "/hook.pth": editable + "\nimport by_pth\n", editable + "/by_pth.py": attempt,
		code + "/sitecustomize.py": attempt, code + "/preloaded.py": attempt,
		env + "/notes": "beside the environment, and no part of it",
	} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	}
	opts := []bridge.Option{bridge.WithPython(env), bridge.WithEnv("PYTHONPATH=" + code), bridge.WithPreload("preloaded")}

	py := start(t, sandbox.Config{}, opts...)
	assert.Equal(t, []string{"by_pth", "sitecustomize", "preloaded"}, eval[[]string](t, py, "sys.tried"))
	assert.Empty(t, check.Must(os.ReadDir(outside))(t))
	refused(t, py, "open(sys.prefix + '/notes')")
	unconfined(t, opts...)
	assert.Len(t, check.Must(os.ReadDir(outside))(t), 3)
}

func TestABadStartSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	confine := sandbox.Option(sandbox.Config{})
	threaded := bridge.WithModule("threaded", `
		import os, threading, time
		os.register_at_fork(after_in_child=lambda: threading.Thread(target=time.sleep, args=(99,), daemon=True).start())`)
	for _, c := range []struct {
		want string
		opts []bridge.Option
	}{
		{"only a child process", []bridge.Option{confine, inprocess.Option()}},
		{"only a child process", []bridge.Option{command.Option("env"), confine}},
		{"start the host with --sandbox", []bridge.Option{confine, natspool.Option(nil, natspool.Config{})}},
		{"Read: stat /no/such", []bridge.Option{sandbox.Option(sandbox.Config{Read: []string{"/no/such"}})}},
		{"Write: stat :", []bridge.Option{sandbox.Option(sandbox.Config{Write: []string{""}})}},
		{"where workers get folders", []bridge.Option{sandbox.Option(sandbox.Config{Write: []string{os.TempDir()}})}},
		{"Memory must be at least", []bridge.Option{sandbox.Option(sandbox.Config{Memory: -1})}},
		{"No module named 'no_such'", []bridge.Option{confine, bridge.WithPreload("no_such")}},
		{"no usable Python", []bridge.Option{confine, bridge.WithPython("/no/such")}},
		{"starts a thread at each fork", []bridge.Option{confine, threaded, bridge.WithPreload("threaded")}},
	} {
		_, err := bridge.Start(t.Context(), append(c.opts, bridge.WithOutput(nil, nil))...)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestAKernelThatLacksSomethingFailsTheStart(t *testing.T) {
	t.Parallel()
	for call, want := range map[int]string{
		unix.SYS_LANDLOCK_CREATE_RULESET: "this kernel has no Landlock",
		unix.SYS_LANDLOCK_ADD_RULE:       "landlock_add_rule",
		unix.SYS_LANDLOCK_RESTRICT_SELF:  "the kernel refuses Landlock",
		unix.SYS_SECCOMP:                 "the kernel refuses a seccomp filter",
		unix.SYS_CAPSET:                  "the kernel refuses dropping capabilities",
		unix.SYS_PIDFD_OPEN:              "no worker can be forked",
	} {
		assert.Contains(t, string(check.Must(role(t, "without", call).Output())(t)), want)
	}
}

// playWithout takes one system call from this process, and starts a sandbox.
func playWithout(call string) error {
	number, _ := strconv.Atoi(call)
	code := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: uint32(number), Jf: 1},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW},
	}
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
	program := unix.SockFprog{Len: uint16(len(code)), Filter: &code[0]}
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, uintptr(unsafe.Pointer(&program))); errno != 0 {
		return errno
	}
	return check.Failure(bridge.Start(context.Background(), sandbox.Option(sandbox.Config{}), bridge.WithOutput(nil, nil)))
}
