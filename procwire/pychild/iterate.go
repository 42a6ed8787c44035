package pychild

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Chunks are few, because a Node parent stops reading when it holds 256 of them,
// and then gets no answer to a call that its loop makes.
const (
	chunkWeight = 256 << 10             // roughly the bytes at which a chunk takes no more items
	chunkGap    = 20 * time.Millisecond // before a chunk that is neither full nor the last
)

func (s *service) iterate(ctx context.Context, r request, send func(tnkvalue.Value) error) error {
	j := &job{service: s, ctx: ctx, request: r}
	target, err := j.target()
	if err != nil {
		return j.end(err)
	}
	c := &chunker{service: s, send: send, hurry: make(chan struct{}, 1)}
	c.sent.L = &c.mu
	for o, failure := range target.Iter(ctx) {
		var item tnkvalue.Value
		if item, err = j.result(o, failure); err != nil || !c.add(item, j.issued) {
			break
		}
		j.issued = j.issued[:0]
	}
	return j.end(cmp.Or(c.wait(), err))
}

// A chunker sends an item at once if it is idle. What comes soon after
// goes together, so a fast source moves in bulk and a slow one item by item.
type chunker struct {
	*service
	send  func(tnkvalue.Value) error
	hurry chan struct{} // cuts the gap short

	mu      sync.Mutex
	sent    sync.Cond
	items   []tnkvalue.Value
	issued  []handles.ID // in items
	weight  int
	sending bool
	err     error
}

// add waits while the chunk is full, and reports false if it cannot be sent.
func (c *chunker) add(item tnkvalue.Value, issued []handles.ID) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.weight >= chunkWeight && c.sending {
		c.awaitChunk()
	}
	if c.err != nil {
		return false
	}
	c.items, c.issued, c.weight = append(c.items, item), append(c.issued, issued...), c.weight+weigh(item)
	if !c.sending {
		c.sending = true
		go c.drain()
	}
	return true
}

func (c *chunker) drain() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.items) > 0 && c.err == nil {
		items, issued := c.items, c.issued
		c.items, c.issued, c.weight = nil, nil, 0
		c.sent.Signal()
		c.mu.Unlock()
		err := c.send(tnkvalue.List(items...))
		select {
		case <-c.hurry:
		case <-time.After(chunkGap):
		}
		if c.mu.Lock(); err != nil {
			c.err = err
			c.revoke(append(issued, c.issued...))
		}
	}
	c.sending = false
	c.sent.Signal()
}

func (c *chunker) awaitChunk() {
	select {
	case c.hurry <- struct{}{}:
	default:
	}
	c.sent.Wait()
}

func (c *chunker) wait() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.sending {
		c.awaitChunk()
	}
	return c.err
}

func weigh(v tnkvalue.Value) int {
	text, _ := v.Text()
	data, _ := v.Bytes()
	weight := 16 + len(text) + len(data)
	if v.Len() > 0 {
		for key, inner := range members(v) {
			weight += weigh(key) + weigh(inner)
		}
	}
	return weight
}
