package arena

import (
	"os"

	"golang.org/x/sys/unix"
)

// spareDisk is left free, since a write to a page for which the disk has no room is a SIGBUS.
const spareDisk = 256 << 20

type system struct{}

// create uses a temporary file, because single pages cannot be freed from an object of shm_open.
// It needs a file system with holes, such as APFS: any other would write out the whole size.
func (a *Arena) create(bool) bool {
	file, err := os.CreateTemp("", "tnkbridge-memory-")
	if err != nil {
		return false
	}
	if os.Remove(file.Name()) == nil && file.Truncate(pageSize) == nil && punch(file, Region{Size: pageSize}) &&
		file.Truncate(2*a.half) == nil && a.mapFile(file) {
		return true
	}
	file.Close()
	return false
}

func (a *Arena) commit(r Region) bool {
	var disk unix.Statfs_t
	return unix.Fstatfs(int(a.file.Fd()), &disk) == nil && int64(disk.Bavail)*int64(disk.Bsize) >= r.Size+spareDisk
}

// zero does not count on a hole, which Darwin does not promise to show in a mapping.
func (a *Arena) zero(r Region) { clear(a.memory[r.At:r.end()]) }

func (a *Arena) shrink() {}

func release([]byte) {}
