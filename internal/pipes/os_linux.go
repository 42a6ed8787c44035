package pipes

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// enlarge lets a large message cross in fewer turns.
func enlarge(pipe int) { _, _ = unix.FcntlInt(uintptr(pipe), unix.F_SETPIPE_SZ, 256<<10) }

// YieldCore lets another thread have this core, where the system can.
func YieldCore() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }

// poll leaves Revents zero if it is interrupted.
func poll(fds []unix.PollFd, milliseconds int) {
	if milliseconds != 0 {
		_, _ = unix.Poll(fds, milliseconds)
		return
	}
	var now unix.Timespec // it cannot block, so the scheduler need not know
	_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL,
		uintptr(unsafe.Pointer(&fds[0])), uintptr(len(fds)), uintptr(unsafe.Pointer(&now)), 0, 0, 0)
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
