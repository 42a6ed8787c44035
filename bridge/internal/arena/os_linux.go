package arena

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// shrinkRetry is how soon the file is looked at again when the worker still uses its half.
const shrinkRetry = time.Second

// system is what a kernel that cannot punch holes, such as gVisor's, needs. There pages are freed by
// cutting the file short for a moment, which a worker forbids with a lock for as long as it has any in use.
type system struct {
	shrinks bool
	retry   *time.Timer
}

// workerCanPunch tries the call with which a worker frees its pages.
func workerCanPunch() bool {
	page, err := unix.Mmap(-1, 0, int(pageSize), readWrite, unix.MAP_SHARED|unix.MAP_ANONYMOUS)
	if err != nil {
		return false
	}
	defer unmap(page)
	return unix.Madvise(page, unix.MADV_REMOVE) == nil
}

// create uses memfd, which needs no /dev/shm and is not bound by its size.
func (a *Arena) create(confined bool) bool {
	fd, err := unix.MemfdCreate("tnkbridge", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return false
	}
	file := os.NewFile(uintptr(fd), "shared memory")
	a.shrinks = !workerCanPunch() || !punch(file, Region{Size: pageSize})
	mayStayUnsealed := a.shrinks && !confined
	if file.Truncate(2*a.half) == nil && (mayStayUnsealed || (!a.shrinks && seal(file) == nil)) && a.mapFile(file) {
		_ = unix.Madvise(a.memory, unix.MADV_DONTDUMP)
		return true
	}
	file.Close()
	return false
}

// seal fixes the size. A worker that shrank the file would crash the program at its next read.
func seal(file *os.File) error {
	_, err := unix.FcntlInt(file.Fd(), unix.F_ADD_SEALS, unix.F_SEAL_SHRINK|unix.F_SEAL_GROW|unix.F_SEAL_SEAL)
	return err
}

func (a *Arena) commit(Region) bool { return true }

func (a *Arena) zero(r Region) {
	if !punch(a.file, r) {
		clear(a.memory[r.At:r.end()])
	}
}

// shrink frees all pages above the last region in use, where discard cannot.
func (a *Arena) shrink() {
	if !a.shrinks {
		return
	}
	a.access.Lock()
	defer a.access.Unlock()
	if a.retry != nil {
		a.retry.Stop()
	}
	if a.memory == nil {
		return
	}
	fd := int(a.file.Fd())
	if unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) != nil {
		a.retry = time.AfterFunc(shrinkRetry, a.shrink)
		return
	}
	defer unix.Flock(fd, unix.LOCK_UN) //nolint:errcheck // it is held
	a.mu.Lock()
	defer a.mu.Unlock()
	var end int64
	if n := len(a.used); n > 0 {
		end = a.used[n-1].end()
	}
	if a.file.Truncate(end) == nil {
		if err := a.file.Truncate(2 * a.half); err != nil {
			panic("tnkbridge: cannot restore the size of the shared memory: " + err.Error()) // any use would now be a SIGBUS
		}
	}
}

// release frees the pages of an array from Share, even after Close.
func release(pages []byte) { _ = unix.Madvise(pages, unix.MADV_REMOVE) }
