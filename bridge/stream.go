package bridge

import (
	"context"
	"iter"
)

// Stream calls a function and ranges over its result, such as a generator or an
// async generator, as [Each] does. Every loop over the sequence makes the call anew.
//
// On a [Pool] it takes one place on a worker until the loop ends, and an Object
// among the items lasts only that long.
func Stream[T any](ctx context.Context, on Caller, name string, args ...any) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if err := stream(ctx, on, name, args, yield); err != nil {
			var zero T
			yield(zero, err)
		}
	}
}

// stream returns the error of the call itself, and yields any later one.
func stream[T any](ctx context.Context, on Caller, name string, args []any, yield func(T, error) bool) error {
	if p, ok := on.(pooled); ok {
		session, err := p.pool().streamSession(ctx)
		if err != nil {
			return err
		}
		defer session.Close()
		on = session
	}
	source, err := CallAs[Object](ctx, on, name, args...)
	if err != nil {
		return err
	}
	defer source.Close()
	Each[T](ctx, source)(yield)
	return nil
}
