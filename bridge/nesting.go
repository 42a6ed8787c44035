package bridge

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
)

// nesting knows which calls are made from within callbacks. Such a call must
// run on the Python thread that is waiting, since its turn in the queue would
// never come.
//
// A callback's context says so, on any goroutine. A callback that uses another
// context, or none, would deadlock, so its own goroutine is recognised as well.
type nesting struct {
	active atomic.Int64

	mu         sync.Mutex
	goroutines map[uint64]uint64 // a goroutine's number to its invocation's
}

// callbackKey is the context key of a link's invocation.
type callbackKey struct{ link *link }

// enter marks a goroutine as within an invocation, until leave is called.
func (n *nesting) enter(goroutine, id uint64) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.goroutines == nil {
		n.goroutines = map[uint64]uint64{}
	}
	n.goroutines[goroutine] = id
	n.active.Add(1)
}

func (n *nesting) leave(goroutine uint64) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.goroutines, goroutine)
	n.active.Add(-1)
}

// within returns the invocation that the caller is in, or 0.
func (n *nesting) within(ctx context.Context, l *link) uint64 {
	if n.active.Load() == 0 {
		return 0
	}
	// The goroutine comes first: the context may be that of an outer callback.
	goroutine := rpc.Goroutine()
	n.mu.Lock()
	id, ok := n.goroutines[goroutine]
	n.mu.Unlock()
	if !ok {
		id, _ = ctx.Value(callbackKey{l}).(uint64)
	}
	return id
}
