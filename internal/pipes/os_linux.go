package pipes

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// enlarge lets a large message cross in fewer turns.
func enlarge(pipe int) { _, _ = unix.FcntlInt(uintptr(pipe), unix.F_SETPIPE_SZ, 256<<10) }

// YieldCore lets another thread have this core, where the system can.
func YieldCore() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }

// poll leaves Revents zero if it is interrupted.
func poll(fds []unix.PollFd, timeout time.Duration) {
	if timeout < 0 || timeout > BriefWait {
		_, _ = unix.Poll(fds, int(timeout.Milliseconds()))
		return
	}
	limit := unix.NsecToTimespec(int64(timeout))
	_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL,
		uintptr(unsafe.Pointer(&fds[0])), uintptr(len(fds)), uintptr(unsafe.Pointer(&limit)), 0, 0, 0)
}

// readNow and writeNow are for descriptors that cannot block, so the scheduler need not know of them.
func readNow(fd int32, buffer []byte) (int, unix.Errno) {
	n, _, err := unix.RawSyscall(unix.SYS_READ, uintptr(fd), uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)))
	return int(n), err
}

func writeNow(fd int32, data []byte) int {
	n, _, _ := unix.RawSyscall(unix.SYS_WRITE, uintptr(fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)))
	return int(n)
}
