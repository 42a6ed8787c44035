//go:build linux && (amd64 || arm64)

package sandbox

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// changeAttributes sets a file's mode or times on a worker's behalf, if it may write
// that file. Landlock does not guard these calls, yet copying a file needs them.
// The file is opened first and judged afterwards, so the worker cannot swap it.
func (c *cell) changeAttributes(n *notice, call string) unix.Errno {
	from, path, detail, flags := int32(n.args[0]), n.args[1], n.args[2], uint64(0)
	switch call {
	case "chmod":
		from, path, detail = unix.AT_FDCWD, n.args[0], n.args[1]
	case "fchmod":
		path, detail = 0, n.args[1]
	case "utimensat":
		flags = n.args[3]
	}
	file, err := n.open(from, path, flags&unix.AT_SYMLINK_NOFOLLOW == 0)
	if errors.Is(err, unix.ENOENT) {
		return unix.ENOENT
	} else if err != nil {
		return unix.EPERM
	}
	defer unix.Close(file)
	name := fmt.Sprint("/proc/self/fd/", file)
	if !c.waits(n) || !c.owns(file, name) {
		return unix.EPERM
	}

	if call != "utimensat" {
		return errnoOf(unix.Chmod(name, uint32(detail)&0o777))
	}
	times := []unix.Timespec{{Nsec: unix.UTIME_NOW}, {Nsec: unix.UTIME_NOW}}
	if detail != 0 {
		if _, err := binary.Decode(n.read(detail, binary.Size(times)), binary.NativeEndian, times); err != nil {
			return unix.EFAULT
		}
	}
	return errnoOf(unix.UtimesNanoAt(file, "", times, unix.AT_EMPTY_PATH))
}

func errnoOf(err error) (errno unix.Errno) {
	if err != nil && !errors.As(err, &errno) {
		return unix.EPERM
	}
	return errno
}

// owns reports whether an open file is this user's, and where the worker may write.
func (c *cell) owns(file int, name string) bool {
	var stat unix.Stat_t
	path, err := os.Readlink(name)
	if err != nil || unix.Fstat(file, &stat) != nil || int(stat.Uid) != os.Geteuid() {
		return false
	}
	return isBelow(path, c.folder) || isBelow(path, c.Write...)
}

// open finds the file that a call means by a descriptor and the address of a path, which may be 0.
func (n *notice) open(from int32, path uint64, follow bool) (int, error) {
	start := fmt.Sprintf("/proc/%d/fd/%d", n.thread, from)
	if from == unix.AT_FDCWD {
		start = fmt.Sprintf("/proc/%d/cwd", n.thread)
	}
	base, err := unix.Open(start, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil || path == 0 {
		return base, err
	}
	defer unix.Close(base)
	name, _, ends := bytes.Cut(n.read(path, unix.PathMax), []byte{0})
	if !ends {
		return -1, unix.EFAULT
	}
	if bytes.HasPrefix(name, []byte("/proc/self/")) { // which would mean the supervisor here
		return -1, unix.EPERM
	}
	how := unix.OpenHow{Flags: unix.O_PATH | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_MAGICLINKS}
	if !follow {
		how.Flags |= unix.O_NOFOLLOW
	}
	return unix.Openat2(base, string(name), &how)
}

// read returns as much of some of the caller's memory as is there.
func (n *notice) read(address uint64, size int) []byte {
	memory, err := os.Open(fmt.Sprintf("/proc/%d/mem", n.thread))
	if err != nil {
		return nil
	}
	defer memory.Close()
	data := make([]byte, size)
	got, _ := memory.ReadAt(data, int64(address))
	return data[:got]
}
