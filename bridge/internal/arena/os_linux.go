package arena

import (
	"math"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const readWrite = unix.PROT_READ | unix.PROT_WRITE

// create uses memfd, which needs no /dev/shm and is not bound by its size.
func create(size int64) (*os.File, []byte) {
	fd, err := unix.MemfdCreate("tnkbridge", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, nil
	}
	file := os.NewFile(uintptr(fd), "shared memory")
	if size <= math.MaxInt && file.Truncate(size) == nil && seal(file) == nil {
		if memory, err := unix.Mmap(fd, 0, int(size), readWrite, unix.MAP_SHARED|unix.MAP_NORESERVE); err == nil {
			_ = unix.Madvise(memory, unix.MADV_DONTDUMP)
			return file, memory
		}
	}
	file.Close()
	return nil, nil
}

// seal fixes the size. A worker that shrank the file would crash the program at its next read.
func seal(file *os.File) error {
	_, err := unix.FcntlInt(file.Fd(), unix.F_ADD_SEALS, unix.F_SEAL_SHRINK|unix.F_SEAL_GROW|unix.F_SEAL_SEAL)
	return err
}

func unmap(memory []byte) { _ = unix.Munmap(memory) }

// discard frees a region's pages, which then read as zeros.
func discard(file *os.File, r Region) {
	if raw, err := file.SyscallConn(); err == nil && r.Size > 0 {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.Fallocate(int(fd), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, r.At, r.Size)
		})
	}
}

// mapOver and restore get back the heap address that they passed, which checkptr would take for pointer arithmetic.
//
//go:nocheckptr
func mapOver(pages []byte, file *os.File, at int64) bool {
	address, length := unsafe.Pointer(&pages[0]), uintptr(len(pages))
	_, err := unix.MmapPtr(int(file.Fd()), at, address, length, readWrite, unix.MAP_SHARED|unix.MAP_FIXED)
	if err != nil {
		restore(pages) // a failed MAP_FIXED may leave a hole
	}
	return err == nil
}

//go:nocheckptr
func restore(pages []byte) {
	_ = unix.Madvise(pages, unix.MADV_REMOVE)
	const flags = unix.MAP_PRIVATE | unix.MAP_ANONYMOUS | unix.MAP_FIXED
	if _, err := unix.MmapPtr(-1, 0, unsafe.Pointer(&pages[0]), uintptr(len(pages)), readWrite, flags); err != nil {
		// As fatal as when the runtime itself cannot map memory: the allocator is about to reuse these pages.
		panic("tnkbridge: cannot return shared pages to the heap: " + err.Error())
	}
}
