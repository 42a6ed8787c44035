package bridge

import (
	"runtime"
	"sync/atomic"
)

// A ref is what the copies of one Object share: the ownership of a handle.
type ref struct {
	claim
	closed  atomic.Bool
	cleanup runtime.Cleanup
}

// A claim is all that is needed to release a handle.
type claim struct {
	link        *link
	session, id string
}

func (c claim) release() {
	if ledger := c.link.bridge.config.ledger; ledger != nil {
		ledger.remove(c)
	}
	c.link.conn.Release(c.session, c.id)
}

func newRef(l *link, session, id string) *ref {
	r := &ref{claim: claim{l, session, id}}
	r.cleanup = runtime.AddCleanup(r, claim.release, r.claim)
	l.opened()
	return r
}

func (r *ref) close() {
	if !r.closed.Swap(true) {
		r.cleanup.Stop()
		r.link.pressure.open.Add(-1)
		r.release()
	}
}
