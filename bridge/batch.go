package bridge

import (
	"context"
	"fmt"
	"reflect"
)

// Iterator is iter(o), for reading with [NextBatch]. To range over an object, use [Each].
func (o Object) Iterator(ctx context.Context) (Object, error) {
	return o.session.object(ctx, command{name: "iter", target: &o})
}

// NextBatch takes the next size items from a Python iterator, and converts each.
// It reads nothing ahead. There are fewer only if the iterator has ended, which
// done reports, or if there is an error, which comes with the items before it.
//
// An item that does not fit T has left the iterator, and so may those after it
// in the batch. Every item fits Object.
func NextBatch[T any](ctx context.Context, iterator Object, size int) (items []T, done bool, err error) {
	if iterator.session != nil && iterator.ref == nil {
		return nil, false, fmt.Errorf("%w: a %s is not an iterator: get one with Iterator", ErrTypeMismatch, iterator.Type())
	}
	l := loop[T]{ctx: ctx, iterator: iterator, shape: shapeOf(reflect.TypeFor[T]()), yield: func(item T, _ error) bool {
		items = append(items, item)
		return true
	}}
	for { // the worker ends a batch early when it is slow or large
		if _, err = l.batch(size - l.count); err != nil || l.ended || l.count == size {
			return items, l.ended && err == nil, err
		}
	}
}
