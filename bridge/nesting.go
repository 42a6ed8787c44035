package bridge

import (
	"bytes"
	"context"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
)

// nesting knows which calls are made from within callbacks. Such a call must
// run on the Python thread that is waiting, since its turn in the queue would
// never come.
//
// A callback's context says so, on any goroutine. A callback that uses another
// context, or none, would deadlock, so its own goroutine is recognised as well.
type nesting struct {
	active     atomic.Int64
	goroutines sync.Map // a goroutine's number to its invocation's
}

// callbackKey is the context key of a link's invocation.
type callbackKey struct{ link *link }

// enter marks ctx and this goroutine as within an invocation, until leave is called.
func (n *nesting) enter(ctx context.Context, l *link, id uint64) (_ context.Context, leave func()) {
	return context.WithValue(ctx, callbackKey{l}, id), n.adopt(goroutine(), id)
}

func (n *nesting) adopt(goroutine, id uint64) (leave func()) {
	n.active.Add(1)
	n.goroutines.Store(goroutine, id)
	return func() {
		n.goroutines.Delete(goroutine)
		n.active.Add(-1)
	}
}

// within returns the invocation that the caller is in, or 0.
func (n *nesting) within(ctx context.Context, l *link) uint64 {
	if n.active.Load() == 0 {
		return 0
	}
	// The goroutine comes first: the context may be that of an outer callback.
	found, ok := n.goroutines.Load(goroutine())
	if !ok {
		found = ctx.Value(callbackKey{l})
	}
	id, _ := found.(uint64)
	return id
}

// goroutine reads the number in "goroutine 18 [running]".
func goroutine() uint64 {
	var header [32]byte
	text := bytes.TrimPrefix(header[:runtime.Stack(header[:], false)], []byte("goroutine "))
	digits, _, _ := bytes.Cut(text, []byte(" "))
	number, _ := strconv.ParseUint(string(digits), 10, 64)
	return number
}
