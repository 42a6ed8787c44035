//go:build linux || darwin

package arena

import (
	"math"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const readWrite = unix.PROT_READ | unix.PROT_WRITE

// addressLimit is what `ulimit -v` has set.
func addressLimit() int64 {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil {
		return math.MaxInt64
	}
	return int64(min(limit.Cur, math.MaxInt64))
}

func (a *Arena) mapFile(file *os.File) bool {
	memory, err := unix.Mmap(int(file.Fd()), 0, int(2*a.half), readWrite, unix.MAP_SHARED|unix.MAP_NORESERVE)
	a.file, a.memory = file, memory
	return err == nil
}

func unmap(memory []byte) { _ = unix.Munmap(memory) }

func (a *Arena) readable(Region) bool { return true }

// discard frees a region's pages, if the system can.
func (a *Arena) discard(r Region) {
	if r.Size > 0 {
		punch(a.file, r)
	}
}

// mapOver and restore get back the heap address that they passed, which checkptr would take for pointer arithmetic.
//
//go:nocheckptr
func (a *Arena) mapOver(pages []byte, r Region) bool {
	a.zero(r)
	address, length := unsafe.Pointer(&pages[0]), uintptr(len(pages))
	_, err := unix.MmapPtr(int(a.file.Fd()), r.At, address, length, readWrite, unix.MAP_SHARED|unix.MAP_FIXED)
	if err != nil {
		restore(pages) // a failed MAP_FIXED may leave a hole
	}
	return err == nil
}

//go:nocheckptr
func restore(pages []byte) {
	release(pages)
	const flags = unix.MAP_PRIVATE | unix.MAP_ANON | unix.MAP_FIXED
	if _, err := unix.MmapPtr(-1, 0, unsafe.Pointer(&pages[0]), uintptr(len(pages)), readWrite, flags); err != nil {
		// As fatal as when the runtime itself cannot map memory: the allocator is about to reuse these pages.
		panic("tnkbridge: cannot return shared pages to the heap: " + err.Error())
	}
}
