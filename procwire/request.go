package procwire

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
)

// A handler whose last quickRuns each took less than quickTime is run by the
// goroutine that read its request. The baton bounds the delay if it then blocks.
const (
	quickTime = 50 * time.Microsecond
	quickRuns = 8
)

var errGoexit = errors.New("the handler called runtime.Goexit")

// A handler is a method as a child serves it.
type handler struct {
	signature
	run    func(*request) error
	streak atomic.Int32 // of quick runs
}

func (h *handler) isQuick() bool { return h.streak.Load() >= quickRuns }

func (h *handler) record(took time.Duration) {
	if took >= quickTime {
		h.streak.Store(0)
	} else if !h.isQuick() {
		h.streak.Add(1)
	}
}

// errorFlags differ for a stream, since a Node parent hangs on the wrong ones. h may be nil.
func (h *handler) errorFlags() frame.Flags {
	if h != nil && h.response == stream {
		return chunkFlags | frame.Error
	}
	return resultFlags | frame.Error
}

// A request is one run of a handler.
type request struct {
	server  *server
	handler *handler
	header  frame.Header
	payload []byte
	ctx     context.Context
	cancel  context.CancelFunc
	batched bool // the reader has more requests at hand, and will flush the replies together
}

func (r *request) run() {
	if r.handler.response != none {
		if r.server.writer.AwaitRoom(r.ctx); r.ctx.Err() != nil {
			return
		}
	}
	defer func() {
		if cause := recover(); cause != nil {
			r.server.log.Error("procwire: a handler panicked", "method", r.handler.name, "panic", cause, "stack", string(debug.Stack()))
			r.fail(fmt.Errorf("panic in %s: %v", r.handler.name, cause))
		}
	}()
	start := time.Now()
	err := r.handler.run(r)
	if r.handler.record(time.Since(start)); err != nil {
		r.fail(err)
	}
}

func (r *request) fail(err error) {
	if r.header.ID == 0 {
		r.server.log.Error("procwire: a request without reply failed", "method", r.handler.name, "error", err)
	}
	_ = r.reply(r.handler.errorFlags(), errorPayload(err))
}

// reply sends nothing after an abort, and nothing for the id 0.
func (r *request) reply(flags frame.Flags, payload []byte) error {
	h := frame.Header{Method: r.header.Method, Flags: flags, ID: r.header.ID}
	switch {
	case h.ID == 0 && flags == chunkFlags:
		return r.ctx.Err()
	case h.ID == 0:
		return nil
	case r.batched && flags != chunkFlags && r.ctx.Err() == nil && r.server.writer.TryWrite(h, payload, false):
		return nil
	}
	return r.server.write(r.ctx, h, payload)
}
