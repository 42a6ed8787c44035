package relay

import (
	"sync"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
)

// offers are a host's free workers.
type offers struct {
	mu   sync.Mutex
	open map[*offer]bool
}

func (f *offers) add(o *offer) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.open[o] = true
}

func (f *offers) remove(o *offer) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.open, o)
}

func (f *offers) isEmpty() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.open) == 0
}

// close gives any one of them to taker, and reports whether there was one.
func (f *offers) close(taker *claim) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	for o := range f.open {
		if o.close(taker) {
			return true
		}
	}
	return false
}

// answerRollCalls tells clients the host's name while it has a free worker, and takes
// openings under that name. Neither subscription is in a queue group, where the
// server could prefer its twin on a connection that the host has lost.
func (h Host) answerRollCalls() (stop func(), _ error) {
	name := uuid.NewString()
	direct, err := h.Conn.Subscribe(subject(h.Pool, "*", name+".up"), func(m *nats.Msg) { h.consider(m, h.free.close) })
	if err != nil {
		return nil, err
	}
	roll, err := h.Conn.Subscribe(subject(h.Pool, "*", everyHost+".up"), func(m *nats.Msg) {
		if c, ok := h.check(m); ok && !h.free.isEmpty() {
			_ = h.Conn.Publish(subject(h.Pool, c.client, c.Session+".down"), []byte(name))
		}
	})
	if err != nil {
		_ = direct.Unsubscribe()
		return nil, err
	}
	return func() {
		_ = roll.Unsubscribe()
		_ = direct.Unsubscribe()
	}, nil
}
