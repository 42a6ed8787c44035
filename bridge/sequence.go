package bridge

import (
	"context"
	"iter"
	"reflect"
	"sync"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
)

// isSeq reports whether t has the form of an iter.Seq or an iter.Seq2.
func isSeq(t reflect.Type) bool {
	if t.NumIn() != 1 || t.NumOut() != 0 || t.In(0).Kind() != reflect.Func {
		return false
	}
	yield := t.In(0)
	return (yield.NumIn() == 1 || yield.NumIn() == 2) && yield.NumOut() == 1 && yield.Out(0) == reflect.TypeFor[bool]()
}

// iterableLoan lends a sequence. Each loop over it in Python ranges over it anew.
func iterableLoan(seq reflect.Value) *loan {
	return &loan{terms: `{"kind":"iterable"}`, serve: func(context.Context, *invocation) (any, error) {
		p := &puller{seq: seq}
		return &loan{terms: `{"kind":"iterator"}`, serve: p.next, end: func() { go p.stop() }}, nil
	}}
}

// A puller is one range over a sequence, an item at a time.
type puller struct {
	seq reflect.Value

	mu        sync.Mutex
	pull      func() ([]reflect.Value, bool)
	stopPull  func()
	goroutine uint64 // on which the sequence runs
}

// start gets as far as learning the sequence's goroutine, which may call Python.
func (p *puller) start() {
	p.pull, p.stopPull = iter.Pull(func(yield func([]reflect.Value) bool) {
		if p.goroutine = rpc.Goroutine(); !yield(nil) {
			return
		}
		p.seq.Call([]reflect.Value{reflect.MakeFunc(p.seq.Type().In(0), func(item []reflect.Value) []reflect.Value {
			return []reflect.Value{reflect.ValueOf(yield(item))}
		})})
	})
	p.pull()
}

// next returns a list of the next item, which is empty at the end.
func (p *puller) next(_ context.Context, in *invocation) (any, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.pull == nil {
		p.start()
	}
	in.x.link.nesting.enter(p.goroutine, in.ID)
	defer in.x.link.nesting.leave(p.goroutine)
	item, ok := p.pull()
	if !ok {
		return []any{}, nil
	}
	if len(item) == 2 && item[1].Type() == errorType {
		if !item[1].IsNil() {
			return nil, item[1].Interface().(error)
		}
		item = item[:1]
	}
	return []any{oneValue(item)}, nil
}

func (p *puller) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer func() { _ = recover() }() // Python has let go, so a panic in the sequence has nobody to go to
	if p.pull == nil {
		p.pull = func() ([]reflect.Value, bool) { return nil, false }
	} else {
		p.stopPull()
	}
}
