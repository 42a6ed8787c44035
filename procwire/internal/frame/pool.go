package frame

import (
	"math/bits"
	"sync"
)

// smallestPooled is where reuse starts to pay: fresh memory must be cleared, and is not in the processor's cache.
const smallestPooled = 32 << 10

var pools [bits.UintSize]sync.Pool // of *[]byte, by the length in bits of their capacity

// Recycle offers memory for a later payload.
func Recycle(payload []byte) {
	if cap(payload) >= smallestPooled {
		kept := payload // so that only this branch allocates
		pools[bits.Len(uint(cap(kept)))].Put(&kept)
	}
}

// recycled returns length bytes with any content, or nil.
func recycled(length int) []byte {
	if length >= smallestPooled {
		if found, _ := pools[bits.Len(uint(length))].Get().(*[]byte); found != nil && cap(*found) >= length {
			return (*found)[:length]
		}
	}
	return nil
}
