package bridge

import (
	"context"
	"fmt"
	"iter"
	"reflect"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const (
	// batchTime is how long the worker may spend on a batch.
	batchTime = 10 * time.Millisecond
	maxBatch  = 1 << 14
)

// Iter ranges over the object as Python's for does. It is [Each] for Objects.
func (o Object) Iter(ctx context.Context) iter.Seq2[Object, error] { return Each[Object](ctx, o) }

// Each ranges over an object and converts each item. An error is yielded after
// the items before it, and ends the loop. A DataFrame yields its rows if T is a
// struct, a map or a slice.
//
// Batches start at one item and grow while they are quick, so the source may be
// read ahead of the loop. Leaving the loop early closes Python's iterator.
func Each[T any](ctx context.Context, o Object) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		l := loop[T]{ctx: ctx, shape: shapeOf(reflect.TypeFor[T]()), yield: yield}
		start := time.Now()
		err := o.session.do(ctx, &command{name: "iter", target: &o}, result{into: &l.iterator, shape: l.shape})
		if err == nil {
			err = l.run(time.Since(start))
		}
		if err != nil {
			var zero T
			yield(zero, err)
		}
	}
}

// A loop is one range over a Python iterator.
type loop[T any] struct {
	ctx      context.Context
	iterator Object
	shape    string
	yield    func(T, error) bool

	count    int  // of items yielded
	left     bool // the body wants no more
	ended    bool // the source has no more
	inFlight bool // the worker is still making a batch
}

// run sizes the batches by the time that they take beyond the quickest round trip.
func (l *loop[T]) run(roundTrip time.Duration) (err error) {
	defer l.close()
	for size := 1; err == nil && !l.left && !l.ended; {
		var took time.Duration
		before := l.count
		took, err = l.batch(size)
		roundTrip = min(roundTrip, took)
		switch got, took := l.count-before, took-roundTrip; {
		case got < size:
			size = max(got, 1)
		case took < max(batchTime/2, roundTrip/2):
			size = min(4*size, maxBatch)
		case took > max(2*batchTime, roundTrip):
			size = max(size/2, 1)
		}
	}
	return err
}

// batch yields up to size items, and returns how long it waited for them.
func (l *loop[T]) batch(size int) (waited time.Duration, err error) {
	extra := fmt.Sprintf(`,"batch_size":%d,"batch_ms":%d`, size, batchTime.Milliseconds())
	ctx, s, cmd := l.ctx, l.iterator.session, command{name: "iter_next_batch", target: &l.iterator, extra: extra}
	var end func(error)
	if s.isObserved() {
		ctx, end = s.observe(ctx, &cmd)
		defer func() {
			if end != nil {
				end(err)
			}
		}()
	}
	x, err := s.send(ctx, &cmd, l.shape)
	if err != nil {
		return 0, err
	}
	// A mere break must not cost the worker its life.
	defer func() { x.end(l.ctx.Err() != nil) }()
	for l.inFlight = true; l.inFlight && !l.left && err == nil; {
		start := time.Now()
		var message rpc.Message
		if message, err = x.call.Next(l.ctx); err == nil {
			waited += time.Since(start)
			l.inFlight = message.Kind == rpc.Items
			if end != nil && message.Kind == rpc.OK { // the loop's body is no part of the request
				end(nil)
				end = nil
			}
			err = l.deliver(x, message)
		}
	}
	return waited, err
}

func (l *loop[T]) deliver(x *exchange, message rpc.Message) error {
	var meta struct {
		Done bool `json:"done"`
	}
	r, err := x.read(message, &meta)
	defer x.releaseUnadopted(r)
	if err != nil {
		return err
	}
	l.ended = meta.Done
	// Converting all at once is quicker, unless that would make Objects which nobody receives.
	var items []T
	converted := !r.hasHandles && x.convert(r.value, &items) == nil
	for i := range r.value.Len() {
		if err := l.ctx.Err(); err != nil {
			return err
		}
		var item T
		if converted {
			item = items[i]
		} else if item, err = convertTo[T](x, r.value.Index(i)); err != nil {
			return fmt.Errorf("item %d: %w", l.count, err)
		}
		l.count++
		if l.left = !l.yield(item, nil); l.left {
			break
		}
	}
	return nil
}

func convertTo[T any](x *exchange, v tnkvalue.Value) (item T, err error) {
	err = x.convert(v, &item)
	return item, err
}

// close releases the iterator, and runs its finally blocks if it has not ended.
func (l *loop[T]) close() {
	defer l.iterator.Close()
	if l.ended || l.iterator.ref.link.conn.Err() != nil {
		return
	}
	cmd := command{name: "iter_close", target: &l.iterator}
	if l.inFlight || l.ctx.Err() != nil { // waiting could take as long as the source likes
		l.iterator.session.post(l.iterator.ref.link, &cmd)
		return
	}
	_ = l.iterator.session.do(l.ctx, &cmd, result{}) // the loop is over, so an error has nowhere to go
}
