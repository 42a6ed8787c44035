//go:build linux && (amd64 || arm64)

package sandbox_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

// A guard's test runs each attempt without the sandbox too, where that does no
// harm, so that it cannot pass by an attempt that would never have worked.

func TestFilesOutsideCannotBeRead(t *testing.T) {
	t.Parallel()
	dir := folder(t)
	secret := filepath.Join(dir, "file")
	confined, free := start(t, sandbox.Config{}, bridge.WithDir(dir)), unconfined(t, bridge.WithDir(dir))
	for _, source := range []string{
		"open(path).read()", "open('file').read()", "os.listdir('.')",
		"link = tempfile.mktemp(); os.symlink(path, link)\ntry: open(link).read()\nfinally: os.remove(link)",
		"link = tempfile.mktemp(); os.link(path, link); os.remove(link)",
		"subprocess.run(['cat', path], check=True, capture_output=True)",
		"assert libc.inotify_add_watch(libc.inotify_init(), path.encode(), 2) > 0",
		"in_thread(lambda: open(path).read())",
	} {
		require.NoError(t, run(t, free, source, bridge.Kw("path", secret)), source)
		refused(t, confined, source, bridge.Kw("path", secret))
	}
}

var changes = []string{
	"open(path, 'a').write('x')", "os.truncate(path, 0)", "os.open(path, os.O_RDONLY | os.O_TRUNC)",
	"open(path + '.new', 'x')", "os.mkdir(path + '.d')", "os.symlink('x', path + '.link')", "os.remove(path)",
	"os.rename(path, path + '.moved')", "os.chmod(path, 0o666)", "os.chmod(os.path.dirname(path), 0o777)",
	"os.chmod(os.open(path, os.O_RDONLY), 0o666)", "os.utime(path, (1, 2))", "os.utime(path)",
	"os.utime(os.open(path, os.O_RDONLY), (1, 2))", "os.utime(path, (1, 2), follow_symlinks=False)",
	"os.chmod('file', 0o666, dir_fd=os.open(os.path.dirname(path), os.O_PATH))",
	"link = tempfile.mktemp(); os.symlink(path, link); os.chmod(link, 0o666)",
	"link = tempfile.mktemp(); os.symlink(path, link); os.utime(link, (1, 2))",
	"os.chmod(os.path.join(tempfile.gettempdir(), os.path.relpath(path, tempfile.gettempdir())), 0o666)",
}

func TestOnlyWritablePathsCanBeChanged(t *testing.T) {
	t.Parallel()
	hidden, readable, writable := folder(t), folder(t), t.TempDir()
	require.NoError(t, os.Rename(hidden, writable+"-not")) // its name starts as the other's does
	hidden = writable + "-not"
	py := start(t, sandbox.Config{Read: []string{readable}, Write: []string{writable}})
	assert.Equal(t, "secret", eval[string](t, py, "open(path).read()", bridge.Kw("path", readable+"/file")))

	for i, source := range changes {
		inside := filepath.Join(writable, fmt.Sprint(i))
		require.NoError(t, os.Rename(folder(t), inside))
		before := snapshot(t, inside)
		require.NoError(t, run(t, py, source, bridge.Kw("path", inside+"/file")), source)
		assert.NotEqual(t, before, snapshot(t, inside), source)
	}
	for _, dir := range []string{hidden, readable} {
		before := snapshot(t, dir)
		for _, source := range append(changes,
			"os.chown(path, -1, os.getgid())", "os.setxattr(path, 'user.x', b'1')",
			"fcntl.ioctl(os.open(path, os.O_RDONLY), 0x40086602, bytes(8))", // FS_IOC_SETFLAGS
			"fcntl.fcntl(os.open(path, os.O_RDONLY), fcntl.F_SETLEASE, fcntl.F_RDLCK)",
			"os.chmod(f'/proc/self/fd/{os.open(path, os.O_PATH)}', 0o666)",
			"os.rename(path, tempfile.mktemp())", "os.link(path, tempfile.mktemp())",
		) {
			refused(t, py, source, bridge.Kw("path", dir+"/file"))
		}
		assert.Equal(t, before, snapshot(t, dir))
	}

	program := bridge.Kw("path", writable+"/program")
	refused(t, py, "os.open(path, os.O_CREAT, 0o4755)", program)
	refused(t, py, "os.mknod(path, 0o104755)", program)
	assert.Equal(t, 0o100755, eval[int](t, py, "open(path, 'x'); os.chmod(path, 0o6755); os.stat(path).st_mode", program))
}

func TestTheNetwork(t *testing.T) {
	t.Parallel()
	dir, abstract := check.Must(os.MkdirTemp("", "s"))(t), fmt.Sprint("tnkbridge-test-", os.Getpid())
	defer os.RemoveAll(dir)
	tcp, udp := check.Must(net.Listen("tcp", "127.0.0.1:0"))(t), check.Must(net.ListenPacket("udp", "127.0.0.1:0"))(t)
	defer tcp.Close()
	defer udp.Close()
	defer check.Must(net.Listen("unix", dir+"/stream"))(t).Close()
	defer check.Must(net.Listen("unix", "@"+abstract))(t).Close()
	defer check.Must(net.ListenPacket("unixgram", dir+"/datagram"))(t).Close()

	free, closed, open := unconfined(t), start(t, sandbox.Config{}), start(t, sandbox.Config{Network: true})
	for source, internet := range map[string]bool{
		fmt.Sprintf("socket.create_connection(('localhost', %d))", tcp.Addr().(*net.TCPAddr).Port):                                true,
		fmt.Sprintf("socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', ('127.0.0.1', %d))", udp.LocalAddr().(*net.UDPAddr).Port): true,
		"socket.create_server(('127.0.0.1', 0))":                                                     true,
		fmt.Sprintf("socket.socket(socket.AF_UNIX).connect('%s/stream')", dir):                       false,
		fmt.Sprintf(`socket.socket(socket.AF_UNIX).connect('\0%s')`, abstract):                       false,
		fmt.Sprintf("socket.socketpair(type=socket.SOCK_DGRAM)[0].sendto(b'x', '%s/datagram')", dir): false,
	} {
		require.NoError(t, run(t, free, source), source)
		if internet {
			assert.NoError(t, run(t, open, source), source)
			source = strings.Replace(source, "localhost", "127.0.0.1", 1) // no name server is to be asked
		} else {
			refused(t, open, source)
		}
		refused(t, closed, source)
	}
}

func TestTheEnvironmentIsNotInherited(t *testing.T) {
	t.Setenv("SANDBOX_TEST_SECRET", "inherited")
	py := start(t, sandbox.Config{}, bridge.WithEnv("GIVEN=yes"))
	environment := eval[string](t, py, "subprocess.check_output('env', text=True)")
	assert.Contains(t, environment, "GIVEN=yes")
	assert.NotContains(t, environment, "SANDBOX_TEST_SECRET")
}

func TestOtherProcessesAreOutOfReach(t *testing.T) {
	t.Parallel()
	bystander := exec.Command("sleep", "1000")
	require.NoError(t, bystander.Start())
	defer func() { _, _ = bystander.Process.Kill(), bystander.Wait() }()
	pool := newPool(t, bridge.PoolConfig{Workers: 2}, sandbox.Config{})
	one, other := check.Must(pool.NewSession(t.Context()))(t), check.Must(pool.NewSession(t.Context()))(t)
	defer one.Close()
	defer other.Close()

	free := unconfined(t)
	for _, source := range []string{
		"os.kill(pid, 0)", "os.kill(pid, signal.SIGCONT)", "signal.pidfd_send_signal(os.pidfd_open(pid), 0)",
		"open(f'/proc/{pid}/environ').read()", "open(f'/proc/{pid}/cmdline').read()", "os.readlink(f'/proc/{pid}/fd/1')",
		"resource.prlimit(pid, resource.RLIMIT_CORE, (0, 0))", "os.setpriority(os.PRIO_PROCESS, pid, 19)",
		"os.sched_setaffinity(pid, os.sched_getaffinity(0))",
	} {
		require.NoError(t, run(t, free, source, bridge.Kw("pid", bystander.Process.Pid)), source)
		for _, pid := range []int{bystander.Process.Pid, eval[int](t, other, "os.getpid()"), eval[int](t, one, "os.getppid()")} {
			refused(t, one, source, bridge.Kw("pid", pid))
		}
	}
	refused(t, one, "assert libc.ptrace(0x4206, pid, 0, 0) == 0", bridge.Kw("pid", bystander.Process.Pid)) // PTRACE_SEIZE
	refused(t, one, "open(f'/proc/{pid}/mem', 'rb')", bridge.Kw("pid", bystander.Process.Pid))
	refused(t, one, "os.listdir(path)", bridge.Kw("path", eval[string](t, other, "tempfile.gettempdir()")))
	refused(t, one, "os.chmod(path, 0o777)", bridge.Kw("path", eval[string](t, other, "tempfile.gettempdir()")))
	assert.Equal(t, -9, eval[int](t, one, "child = subprocess.Popen(['sleep', '1000']); child.kill(); child.wait()"))
}

func TestLimits(t *testing.T) {
	t.Parallel()
	var out syncio.Buffer
	py := start(t, sandbox.Config{Memory: 256 << 20, Processes: 8, FileSize: 1 << 20, OpenFiles: 64, Output: 1000}, bridge.WithOutput(&out, &out))
	for source, want := range map[string]string{
		"bytearray(300 << 20)":                                 "MemoryError",
		"mmap.mmap(-1, 300 << 20)":                             "Cannot allocate memory",
		"os.memfd_create('more')":                              "not implemented",
		"resource.setrlimit(resource.RLIMIT_DATA, (-1, -1))":   "not allowed to raise",
		"with open('big', 'wb') as f: f.write(bytes(2 << 20))": "File too large",
		"len([open(os.devnull) for _ in range(100)])":          "Too many open files",
	} {
		assert.ErrorContains(t, run(t, py, source), want, source)
	}

	assert.NoError(t, run(t, py, "for _ in range(30): subprocess.run('true'); in_thread(int)"), "those that have ended do not count")
	started := eval[int](t, py, `
		children = []
		with contextlib.suppress(BlockingIOError):
			while len(children) < 50:
				children.append(subprocess.Popen(["sleep", "1000"]))
		len(children)`)
	assert.InDelta(t, 5, started, 1, "beside the worker's two threads")
	assert.ErrorContains(t, run(t, py, "for _ in range(9): threading.Thread(target=time.sleep, args=(99,), daemon=True).start()"), "can't start new thread")

	require.NoError(t, run(t, py, "for _ in range(100): print('x' * 100_000)"))
	require.NoError(t, py.Close())
	assert.Equal(t, strings.Repeat("x", 1000)+"\ntnkbridge: the worker has printed 1000 bytes, which is the sandbox's limit; the rest is dropped\n", out.String())
}

func TestProcessesThatForkAtOnceAreCounted(t *testing.T) {
	t.Parallel()
	py := start(t, sandbox.Config{Processes: 20})
	count := eval[int](t, py, `
		source, sink = os.pipe()
		if not os.fork():
			for _ in range(6):  # which would make 64
				with contextlib.suppress(BlockingIOError):
					os.fork()
			os.write(sink, b".")
			os.close(sink)
			time.sleep(1000)
		os.close(sink)
		len(open(source).read())`)
	assert.LessOrEqual(t, count, 18)
	assert.Greater(t, count, 8)
}

func TestAWorkerInheritsNoDescriptor(t *testing.T) {
	file := check.Must(os.Open(folder(t) + "/file"))(t)
	defer file.Close()
	defer unix.Close(check.Must(unix.FcntlInt(file.Fd(), unix.F_DUPFD, 100))(t)) // which is not closed on exec
	py := start(t, sandbox.Config{})
	opened := func(pid int) (targets []string) {
		for _, link := range check.Must(filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid)))(t) {
			if target, _ := os.Readlink(link); target != os.DevNull {
				targets = append(targets, target)
			}
		}
		return targets
	}
	parents := opened(eval[int](t, py, "os.getppid()"))
	for _, target := range opened(py.WorkerPID()) {
		assert.NotContains(t, parents, target)
		assert.Regexp(t, "^pipe:|^/memfd:", target)
	}
}

func TestChildrenCountTowardsTheMemory(t *testing.T) {
	t.Parallel()
	py := start(t, sandbox.Config{Memory: 128 << 20})
	err := run(t, py, `
		for child in [subprocess.Popen([sys.executable, "-c", "import time; b = b'x' * (60 << 20); time.sleep(1000)"]) for _ in range(3)]:
			child.wait()`)
	assert.ErrorIs(t, err, bridge.ErrWorkerCrash)
	assert.ErrorContains(t, err, "limit of 134217728 bytes of memory")
	assert.InDelta(t, 30e6, check.Must(py.Stats(t.Context()))(t).Memory, 25e6)
}

const leaveChildren = `
	for leave in (os.setsid, os.setpgrp):
		try:
			subprocess.Popen(["true"], preexec_fn=leave)
			raise AssertionError("a child left the group")
		except subprocess.SubprocessError:
			pass
	for descriptor in range(3, 64):
		with contextlib.suppress(OSError):
			fcntl.fcntl(descriptor, fcntl.F_SETFL, fcntl.fcntl(descriptor, fcntl.F_GETFL) & ~os.O_ASYNC)
	orphan = subprocess.check_output("sleep 1000 >/dev/null 2>&1 & echo $!", shell=True, text=True)
	open("left", "x")
	threading.Thread(target=time.sleep, args=(1000,)).start()  # which keeps Python from ending
	f"{os.getpid()} {os.getppid()} {orphan.strip()} {os.getcwd()}"`

func TestNothingOutlivesTheWorker(t *testing.T) {
	t.Parallel()
	py := start(t, sandbox.Config{})
	left := strings.Fields(eval[string](t, py, leaveChildren))
	require.NoError(t, run(t, py, "os.mkdir('shut', 0o300)\nos.chdir('shut')\nfor _ in range(3000): os.mkdir('d'); os.chdir('d')"))
	require.ErrorIs(t, run(t, py, "os._exit(1)"), bridge.ErrWorkerCrash)
	assert.False(t, runs(left[2]))
	require.NoError(t, py.Close())
	assert.False(t, runs(left[1]))
	assert.NoDirExists(t, filepath.Dir(left[3]))
}

func TestNothingOutlivesAKilledProgram(t *testing.T) {
	t.Parallel()
	out, err := role(t, "killed").Output()
	require.ErrorContains(t, err, "killed")
	left := strings.Fields(string(out))
	require.Len(t, left, 4)
	assert.Eventually(t, func() bool { return !runs(left[0]) && !runs(left[1]) && !runs(left[2]) }, patience, 10*time.Millisecond)
	assert.NoDirExists(t, left[3])
}

func playKilled() error {
	py, err := bridge.Start(context.Background(), sandbox.Option(sandbox.Config{}), prelude)
	if err != nil {
		return err
	}
	left, err := bridge.Eval[string](context.Background(), py, leaveChildren)
	if err != nil {
		return err
	}
	fmt.Println(left)
	return syscall.Kill(os.Getpid(), syscall.SIGKILL)
}
