package bridge_test

import (
	"bytes"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

// inOwnProcess runs a test that changes its process for good in a new one.
func inOwnProcess(t *testing.T, test func()) {
	if os.Getenv("TNKBRIDGE_TEST_ALONE") != "" {
		test()
		return
	}
	t.Parallel()
	cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), "TNKBRIDGE_TEST_ALONE=1")
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	if bytes.Contains(output, []byte("--- SKIP")) {
		t.Skipf("%s", output)
	}
}

// refuseHoles makes fallocate and MADV_REMOVE fail, here and in every child.
func refuseHoles(t *testing.T) {
	const load, equals, answer = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ, unix.BPF_RET
	const number, thirdArgument = 0, 32
	filter := []unix.SockFilter{
		{Code: load, K: number},
		{Code: equals, K: unix.SYS_FALLOCATE, Jt: 3},
		{Code: equals, K: unix.SYS_MADVISE, Jf: 3},
		{Code: load, K: thirdArgument},
		{Code: equals, K: unix.MADV_REMOVE, Jf: 1},
		{Code: answer, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EOPNOTSUPP)},
		{Code: answer, K: unix.SECCOMP_RET_ALLOW},
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	require.NoError(t, unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_, _, err := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, uintptr(unsafe.Pointer(&program)))
	if err != 0 {
		t.Skip("there is no seccomp here:", err)
	}
}

func TestSharedMemoryWithoutHoles(t *testing.T) {
	inOwnProcess(t, func() {
		refuseHoles(t)
		py, ones := start(t), bytes.Repeat([]byte{1}, 16<<20)
		echo := func() {
			require.True(t, bytes.Equal(ones, check.Must(bridge.CallAs[[]byte](t.Context(), py, "fixture.same", ones))(t)))
			require.Zero(t, loans(t, py))
		}
		echo()
		require.GreaterOrEqual(t, sharedBytes(t), int64(32<<20))
		kept := check.Must(bridge.Share[uint8](py, 1<<20))(t)
		require.Zero(t, bytes.Count(kept.Data, []byte{1}), "a new array is zeroed")
		kept.Data[1<<20-1] = 7

		check.Must(eval[any](t, py, "log.append(sys.modules['tnkworker.values.arena'].attached.allocate(9)) or log[0].view.__setitem__(0, 8)"))(t)
		check.Must(bridge.Share[uint8](py, 1))(t) // when it is collected, the arena is trimmed
		runtime.GC()
		time.Sleep(100 * time.Millisecond)
		assert.Equal(t, 8, check.Must(eval[int](t, py, "log.pop().view[0]"))(t), "what the worker uses is spared")

		eventually(t, "the pages to be freed", func() bool { return sharedBytes(t) < 2<<20 })
		assert.Equal(t, 7, check.Must(bridge.CallAs[int](t.Context(), py, "operator.getitem", kept, -1))(t))
		echo()
	})
}

func TestSharedMemoryThatIsRefusedIsMadeSmaller(t *testing.T) {
	inOwnProcess(t, func() {
		require.NoError(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 100 << 20, Max: 100 << 20}))
		py := start(t, bridge.WithLimits(bridge.Limits{MessageBytes: 1 << 20}))
		assert.Equal(t, int64(32<<20), check.Must(py.Stats(t.Context()))(t).SharedMemory)
		tooLargeForThePipe := bridge.Array[uint8]{Data: make([]byte, 8<<20)}
		assert.Equal(t, 8<<20, check.Must(bridge.CallAs[int](t.Context(), py, "len", tooLargeForThePipe))(t))
	})
}
