// Package arena is the memory that a bridge shares with its workers.
//
// It is one sparse file without a name, or on Windows a file mapping, so
// nothing can be left behind. Go allocates from its first half and the worker from
// its second. Pages are kept for reuse, since fresh ones cost ten times a copy,
// until Trim gives them back.
package arena

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"unsafe"
)

// ErrClosed means that the arena has been closed.
var ErrClosed = errors.New("the shared memory is closed")

// A Region is part of Go's half.
type Region struct{ At, Size int64 }

func (r Region) end() int64 { return r.At + r.Size }

// An Arena is safe for concurrent use.
type Arena struct {
	file *os.File
	half int64
	system

	access sync.RWMutex // keeps memory mapped during a copy
	memory []byte

	mu   sync.Mutex
	used []Region // in order
}

var pageSize = int64(os.Getpagesize())

func wholePages(size int64) int64 { return (size + pageSize - 1) / pageSize * pageSize }

// leastFallback is the smallest half that is tried in place of one that was refused.
const leastFallback = 1 << 20

// New returns an arena with so many bytes for each direction, or with fewer if the system refuses that
// many. It returns nil if the system cannot make one, or none that is safe with a confined worker.
func New(size int64, confined bool) *Arena {
	for size = min(size, math.MaxInt/4); ; {
		if a := (&Arena{half: wholePages(size)}); a.create(confined) {
			return a
		}
		// The largest that fits would leave no addresses for the heap, or for the next bridge.
		if size = min(size/2, addressLimit()/32); size < leastFallback {
			return nil
		}
	}
}

// Size returns how many bytes there are for each direction.
func (a *Arena) Size() int64 { return a.half }

// File returns the file for a worker to map.
func (a *Arena) File() *os.File { return a.file }

// allocate takes the first gap that is large enough.
func (a *Arena) allocate(size int64) (Region, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	r, place := Region{Size: wholePages(size)}, 0
	for ; place < len(a.used) && r.end() > a.used[place].At; place++ {
		r.At = a.used[place].end()
	}
	if r.end() > a.half || !a.commit(r) {
		return Region{}, false
	}
	a.used = slices.Insert(a.used, place, r)
	return r, true
}

// Free makes a region available again.
func (a *Arena) Free(r Region) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if place := slices.Index(a.used, r); place >= 0 {
		a.used = slices.Delete(a.used, place, place+1)
	}
}

// Put copies data into a new region. It reports false if there is no room.
func (a *Arena) Put(data []byte) (Region, bool) {
	a.access.RLock()
	defer a.access.RUnlock()
	if a.memory == nil {
		return Region{}, false
	}
	r, ok := a.allocate(int64(len(data)))
	if ok {
		copyInParallel(a.memory[r.At:], data)
	}
	return r, ok
}

// copyInParallel uses the core that the worker, which is waiting, leaves free.
func copyInParallel(dst, src []byte) {
	if half := len(src) / 2; half >= 2<<20 {
		var other sync.WaitGroup
		other.Go(func() { copy(dst[half:], src[half:]) })
		copy(dst, src[:half])
		other.Wait()
		return
	}
	copy(dst, src)
}

// Get returns a copy of what the worker has written.
func (a *Arena) Get(at, size int64) ([]byte, error) {
	a.access.RLock()
	defer a.access.RUnlock()
	if a.memory == nil {
		return nil, ErrClosed
	}
	if at < a.half || size < 0 || size > 2*a.half-at || !a.readable(Region{at, size}) {
		return nil, fmt.Errorf("%d bytes at %d are outside the worker's shared memory", size, at)
	}
	data := uncleared(int(size))
	copyInParallel(data, a.memory[at:at+size])
	return data, nil
}

// uncleared is make([]byte, size) for memory that is about to be overwritten.
// Clearing it first would take as long as the copy, and a Builder does not.
func uncleared(size int) []byte {
	var b strings.Builder
	b.Grow(size)
	b.WriteByte(0)
	return unsafe.Slice(unsafe.StringData(b.String()), size)
}

// Trim gives the free pages of Go's half back to the system.
func (a *Arena) Trim() {
	defer a.shrink()
	a.access.RLock()
	defer a.access.RUnlock()
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.memory == nil {
		return
	}
	var at int64
	for _, r := range append(slices.Clip(a.used), Region{At: a.half}) {
		a.discard(Region{at, r.At - at})
		at = r.end()
	}
}

// Reset empties the worker's half, once that worker has ended.
func (a *Arena) Reset() {
	a.access.RLock()
	defer a.access.RUnlock()
	if a.memory != nil {
		a.discard(Region{a.half, a.half})
	}
}

// Close frees the arena, but for the slices from Share that are still in use.
func (a *Arena) Close() {
	a.Trim()
	a.Reset()
	a.access.Lock()
	defer a.access.Unlock()
	unmap(a.memory)
	a.memory = nil
	a.file.Close()
}
