package bridge

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// run makes one call for the items, and gives each its outcome.
func (b *Batcher[In, Out]) run(ctx context.Context, items []*batchItem[In, Out]) {
	cmd := b.command
	cmd.args = make([]any, len(items))
	for i, it := range items {
		cmd.args[i] = it.in
	}
	var sent *link
	err := b.on.do(ctx, &cmd, result{shape: b.shape, link: &sent, convert: func(x *exchange, v tnkvalue.Value) error {
		return distribute(x, v, items)
	}})
	switch {
	case err == nil:
	case sent == nil && len(items) > 1 && isArgumentError(ctx, err):
		// Nothing has run, so the halves can be tried apart, until only what cannot be sent is left.
		b.run(ctx, items[:len(items)/2])
		b.run(ctx, items[len(items)/2:])
	default:
		failAll(items, err)
	}
}

// isArgumentError reports whether a request that was not sent may have failed for what is in it.
func isArgumentError(ctx context.Context, err error) bool {
	return ctx.Err() == nil && !errors.Is(err, ErrWorkerCrash) && !errors.Is(err, ErrQueueFull) && !errors.Is(err, ErrClosed)
}

func batchCommand(on Caller, name string) command {
	if o, ok := on.(interface{ receiver() *Object }); ok {
		return command{name: "call_batch", target: o.receiver(), label: [2]string{"method", name}, hasArgs: true}
	}
	function, _ := tnkvalue.Codec{Compact: true}.Append(nil, tnkvalue.String(name))
	return command{name: "call_batch", dotted: name, extra: `,"function":` + string(function), hasArgs: true}
}

func (o Object) receiver() *Object { return &o }

func listShape[T any]() string { return `["list",` + shapeOf(reflect.TypeFor[T]()) + "]" }

// distribute reads the reply to call_batch: the results that are no exceptions,
// and, if there are any others, an error or None for each item.
func distribute[In, Out any](x *exchange, v tnkvalue.Value, items []*batchItem[In, Out]) error {
	if v.Kind() != tnkvalue.KindList || v.Len() != 2 || (v.Index(1).Len() != 0 && v.Index(1).Len() != len(items)) {
		return fmt.Errorf("%w: the reply to call_batch is malformed", ErrProtocol)
	}
	results, failures := v.Index(0), v.Index(1)
	if failures.Len() > 0 {
		var rest []*batchItem[In, Out]
		for i, it := range items {
			if text, failed := failures.Index(i).Text(); failed && text != "" {
				it.err = x.replyError([]byte(text[1:]))
			} else {
				rest = append(rest, it)
			}
		}
		items = rest
	}
	if results.Len() != len(items) {
		return fmt.Errorf("%w: the function's result is no list of %d", ErrTypeMismatch, len(items))
	}
	for i, it := range items {
		if it.err = x.convert(results.Index(i), &it.out); it.err != nil {
			it.out = *new(Out)
		}
	}
	return nil
}

// isInCallback reports whether the caller is in a callback from on's worker.
func isInCallback(ctx context.Context, on Caller) bool {
	c, ok := on.(interface{ isCallingBack(context.Context) bool })
	return ok && c.isCallingBack(ctx)
}

func (p *Pool) isCallingBack(ctx context.Context) bool   { return p.callingBack(ctx) != nil }
func (b *Bridge) isCallingBack(ctx context.Context) bool { return b.session.isCallingBack(ctx) }
func (o Object) isCallingBack(ctx context.Context) bool  { return o.session.isCallingBack(ctx) }

func (s *Session) isCallingBack(ctx context.Context) bool {
	if s == nil {
		return false
	}
	l := s.bridge.current.Load()
	return l != nil && l.nesting.within(ctx, l) != 0
}
