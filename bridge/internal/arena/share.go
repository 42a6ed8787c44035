package arena

import (
	"runtime"
	"slices"
	"sync"
	"unsafe"
)

// A share is memory from Share. It holds no pointer to it, or it would never be collected.
type share struct {
	address, size uintptr
	arena         *Arena // nil if the memory is ordinary
	region        Region
}

var shares struct {
	sync.RWMutex
	all []*share
}

// Share returns zeroed memory that Locate recognises. If a, which may be nil, has
// room, the memory is a's, and a worker can use it in place.
//
// The region is mapped over the pages of an ordinary allocation, and a finalizer
// puts ordinary pages back before the allocator sees them again. So the garbage
// collector tracks the memory like any other, and no slice of it can dangle.
func Share(a *Arena, size int) []byte {
	length := wholePages(int64(max(size, 1)))
	backing := make([]byte, length+pageSize)
	start := int64(-uintptr(unsafe.Pointer(&backing[0])) % uintptr(pageSize))
	pages := backing[start : start+length]
	s := &share{address: uintptr(unsafe.Pointer(&pages[0])), size: uintptr(length)}
	if a != nil {
		s.arena, s.region = a.overlay(pages)
	}
	shares.Lock()
	shares.all = append(shares.all, s)
	shares.Unlock()

	runtime.SetFinalizer(&backing[0], func(first *byte) {
		shares.Lock()
		shares.all = slices.DeleteFunc(shares.all, func(other *share) bool { return other == s })
		shares.Unlock()
		if s.arena != nil {
			restore(unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(first), start)), length))
			s.arena.reclaim(s.region)
		}
	})
	return pages[:size:size]
}

func (a *Arena) overlay(pages []byte) (*Arena, Region) {
	a.access.RLock()
	defer a.access.RUnlock()
	if a.memory == nil {
		return nil, Region{}
	}
	r, ok := a.allocate(int64(len(pages)))
	if !ok {
		return nil, Region{}
	}
	if !a.mapOver(pages, r) {
		a.Free(r)
		return nil, Region{}
	}
	return a, r
}

// reclaim frees a region together with its pages.
func (a *Arena) reclaim(r Region) {
	a.access.RLock()
	if a.memory != nil {
		a.discard(r)
	}
	a.access.RUnlock()
	a.Free(r)
	a.shrink()
}

// Locate reports whether data comes from Share, and if it lies in an arena, which and where.
func Locate(data []byte) (a *Arena, at int64, shared bool) {
	address := uintptr(unsafe.Pointer(unsafe.SliceData(data)))
	shares.RLock()
	defer shares.RUnlock()
	for _, s := range shares.all {
		if address-s.address < s.size {
			return s.arena, s.region.At + int64(address-s.address), true
		}
	}
	return nil, 0, false
}
