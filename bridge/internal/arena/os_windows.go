package arena

import (
	"math"
	"os"
	"sync"
	"unsafe"

	"golang.org/x/sys/windows"
)

// secReserve makes a file mapping whose pages count against no limit until they are committed.
const secReserve = 0x4000000

// system is how much of each half is committed. Windows takes that back only with the whole mapping.
type system struct {
	committing sync.Mutex
	committed  [2]int64
}

func addressLimit() int64 { return math.MaxInt64 }

// create makes a mapping that has no name and no file but the paging file.
func (a *Arena) create(bool) bool {
	size := 2 * a.half
	handle, err := windows.CreateFileMapping(windows.InvalidHandle, nil, windows.PAGE_READWRITE|secReserve,
		uint32(size>>32), uint32(size), nil)
	if err != nil {
		return false
	}
	address, err := windows.MapViewOfFile(handle, windows.FILE_MAP_WRITE, 0, 0, 0)
	if err != nil {
		_ = windows.CloseHandle(handle)
		return false
	}
	a.file = os.NewFile(uintptr(handle), "shared memory")
	a.memory = unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size)
	return true
}

func addressOf(memory []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(memory))) }

func unmap(memory []byte) { _ = windows.UnmapViewOfFile(addressOf(memory)) }

// commit reports whether the system has memory for a region.
func (a *Arena) commit(r Region) bool {
	a.committing.Lock()
	defer a.committing.Unlock()
	half := min(r.At/a.half, 1)
	if start := half*a.half + a.committed[half]; r.end() > start {
		_, err := windows.VirtualAlloc(addressOf(a.memory[start:]), uintptr(r.end()-start), windows.MEM_COMMIT, windows.PAGE_READWRITE)
		if err != nil {
			return false
		}
		a.committed[half] += r.end() - start
	}
	return true
}

// readable commits too, or a reply that named pages which nobody has would crash the program.
func (a *Arena) readable(r Region) bool { return a.commit(r) }

// discard lets the system drop a region's pages without writing them out.
func (a *Arena) discard(r Region) {
	a.committing.Lock()
	defer a.committing.Unlock()
	half := min(r.At/a.half, 1)
	if size := min(r.end(), half*a.half+a.committed[half]) - r.At; size > 0 {
		address := addressOf(a.memory[r.At:])
		_, _ = windows.VirtualAlloc(address, uintptr(size), windows.MEM_RESET, windows.PAGE_READWRITE)
		_ = windows.VirtualUnlock(address, uintptr(size)) // which takes pages that are not locked out of the working set
	}
}

// shrink takes what was read of the worker's half out of this process's working set.
func (a *Arena) shrink() {
	a.access.RLock()
	defer a.access.RUnlock()
	a.committing.Lock()
	defer a.committing.Unlock()
	if a.memory != nil {
		_ = windows.VirtualUnlock(addressOf(a.memory[a.half:]), uintptr(a.committed[1]))
	}
}

// mapOver fails, because Windows cannot put a view in the place of pages of Go's heap.
func (a *Arena) mapOver([]byte, Region) bool { return false }

func restore([]byte) {}
