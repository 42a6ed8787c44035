package frame

import (
	"slices"
	"sync"
	"time"
)

const (
	// smallestPooled is where reuse starts to pay: fresh memory must be cleared, and is not in the processor's cache.
	smallestPooled = 32 << 10
	mostPooled     = 8
	pooledFor      = time.Second
)

// pool hands out the newest buffer first. A sync.Pool keeps one for each core,
// and large ones would push each other out of the cache.
var pool struct {
	sync.Mutex
	buffers [][]byte
	expiry  *time.Timer
}

// Recycle offers memory for a later payload. What is not taken within pooledFor is let go.
func Recycle(payload []byte) {
	if cap(payload) < smallestPooled {
		return
	}
	pool.Lock()
	defer pool.Unlock()
	if pool.buffers = append(pool.buffers, payload); len(pool.buffers) > mostPooled {
		pool.buffers = slices.Delete(pool.buffers, 0, 1)
	}
	if pool.expiry == nil {
		pool.expiry = time.AfterFunc(pooledFor, emptyPool)
	}
}

func emptyPool() {
	pool.Lock()
	defer pool.Unlock()
	pool.buffers, pool.expiry = nil, nil
}

// recycled returns length bytes with any content, or nil.
func recycled(length int) []byte {
	if length < smallestPooled {
		return nil
	}
	pool.Lock()
	defer pool.Unlock()
	for i, buffer := range slices.Backward(pool.buffers) {
		if length <= cap(buffer) && cap(buffer)/2 < length {
			pool.buffers = slices.Delete(pool.buffers, i, i+1)
			return buffer[:length]
		}
	}
	return nil
}
