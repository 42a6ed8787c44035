//go:build linux && (amd64 || arm64)

package sandbox

import (
	"encoding/binary"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A notice is a system call that waits for the supervisor: struct seccomp_notif.
type notice struct {
	id     uint64
	thread uint32
	_      uint32
	number int32
	_      [12]byte
	args   [6]uint64
}

// A verdict is struct seccomp_notif_resp.
type verdict struct {
	id    uint64
	_     int64
	error int32
	flags uint32
}

// proceed has the kernel make the call. That is safe only where the decision did not rest on the caller's memory.
const proceed = ^unix.Errno(0)

// supervise answers the calls that the filter cannot judge, until the listener is closed.
func (c *confinement) supervise() {
	raw, err := c.listener.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Read(func(fd uintptr) bool {
		for {
			polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
			if _, err := unix.Poll(polled, 0); err == nil && polled[0].Revents&unix.POLLIN == 0 {
				return false
			}
			n := new(notice)
			// Each holds up a thread of a worker, so there are no more of these than of those.
			if polled[0].Revents != 0 && c.control(unix.SECCOMP_IOCTL_NOTIF_RECV, unsafe.Pointer(n)) {
				c.background.Go(func() { c.judge(n) })
			}
		}
	})
}

func (c *confinement) control(request uintptr, argument unsafe.Pointer) (ok bool) {
	if raw, err := c.listener.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			errno := unix.EINTR
			for errno == unix.EINTR {
				_, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(argument))
			}
			ok = errno == 0
		})
	}
	return ok
}

// waits reports whether the thread of a notice is still in its call, so that its number has not become another's.
func (c *confinement) waits(n *notice) bool {
	return c.control(unix.SECCOMP_IOCTL_NOTIF_ID_VALID, unsafe.Pointer(&n.id))
}

func (c *confinement) answer(n *notice, result unix.Errno) {
	v := verdict{id: n.id, error: -int32(result)}
	if result == proceed {
		v = verdict{id: n.id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE}
	}
	c.control(unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&v))
}

func (c *confinement) judge(n *notice) {
	group, _ := unix.Getpgid(int(n.thread))
	c.mu.Lock()
	cell := c.cells[group]
	c.mu.Unlock()
	switch name := machine.SyscallNumbers[int(n.number)]; {
	case cell == nil:
		c.answer(n, unix.EPERM)
	case name == "rt_sigaction":
		c.restartAfterChildren(n)
		c.answer(n, proceed)
	case name == "setpgid":
		c.answer(n, c.admit(n))
	case name == "clone", name == "fork", name == "vfork":
		cell.clone(n, name == "clone" && n.args[0]&unix.CLONE_THREAD != 0)
	default:
		c.answer(n, cell.changeAttributes(n, name))
	}
}

// admit lets the parent give a group to the fork that has been asked of it. Nobody else may change groups.
func (c *confinement) admit(n *notice) unix.Errno {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.nascent == nil || int(n.thread) != c.parent.group || n.args[0] != n.args[1] {
		return unix.EPERM
	}
	c.nascent.group = int(int32(n.args[0]))
	c.cells[c.nascent.group], c.nascent = c.nascent, nil
	return proceed
}

// restartAfterChildren adds SA_RESTART to a handler of SIGCHLD that is being set. A signal can end the
// wait for the supervisor, and a shell gives up on a pipeline if one child's end fails the next one's fork.
func (c *confinement) restartAfterChildren(n *notice) {
	const flagsAt, restart = 8, 0x10000000 // in struct sigaction
	memory, err := os.OpenFile(fmt.Sprintf("/proc/%d/mem", n.thread), os.O_RDWR, 0)
	if err != nil {
		return
	}
	defer memory.Close()
	flags, at := make([]byte, 8), int64(n.args[1])+flagsAt
	if _, err := memory.ReadAt(flags, at); err == nil && c.waits(n) {
		binary.NativeEndian.PutUint64(flags, binary.NativeEndian.Uint64(flags)|restart)
		_, _ = memory.WriteAt(flags, at)
	}
}
