package bridge

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// An invocation is one call from Python to something that Go has lent.
type invocation struct {
	ID     uint64
	Target handles.ID
	Op     string

	x    *exchange
	args tnkvalue.Value
}

// arg converts argument i into what the pointer points to.
func (in *invocation) arg(i int, into any) error {
	if i >= in.args.Len() {
		return fmt.Errorf("%w: %q lacks argument %d", ErrProtocol, in.Op, i+1)
	}
	if err := in.x.convert(in.args.Index(i), into); err != nil {
		return fmt.Errorf("argument %d: %w", i+1, err)
	}
	return nil
}

var errGoexit = errors.New("the callback ended its goroutine")

// readHead reads the members that a callback starts with, and returns the rest.
func (in *invocation) readHead(body []byte) (rest []byte, _ error) {
	id, rest, _ := bytes.Cut(bytes.TrimPrefix(body, []byte(`"id":`)), []byte(`,"target":`))
	target, rest, _ := bytes.Cut(rest, []byte(`,"op":"`))
	op, rest, found := bytes.Cut(rest, []byte(`",`))
	number, idErr := strconv.ParseUint(string(id), 10, 64)
	loan, targetErr := strconv.ParseUint(string(target), 10, 64)
	if in.ID, in.Target, in.Op = number, handles.ID(loan), string(op); !found || idErr != nil || targetErr != nil {
		return nil, fmt.Errorf("%w: a malformed callback: %.200q", ErrProtocol, body)
	}
	return rest, nil
}

// serveCallback runs a callback and always answers it, since a Python thread is waiting.
func (l *link) serveCallback(ctx context.Context, message rpc.Message) {
	in := &invocation{}
	var err error
	message.Body, err = in.readHead(message.Body)
	lent, lookup := l.loans.Get(in.Target)
	if err == nil && lookup == nil && lent.serve == nil {
		err = fmt.Errorf("%w: loan %d cannot be called", ErrProtocol, in.Target)
	}
	if err = errors.Join(err, lookup); err != nil {
		l.bridge.session.answer(l, in.ID, nil, err)
		return
	}

	var value any
	err = errGoexit
	in.x = lent.session.exchange(l)
	defer func() {
		if problem := recover(); problem != nil {
			err = panicError(problem)
		}
		lent.session.answer(l, in.ID, value, err)
	}()
	r, readErr := in.x.read(message, nil)
	defer in.x.end(false)
	defer in.x.releaseUnadopted(r)
	if readErr != nil {
		err = readErr
		return
	}
	in.args = r.value
	l.nesting.enter(rpc.GoroutineOf(ctx), in.ID)
	defer l.nesting.leave(rpc.GoroutineOf(ctx))
	value, err = lent.serve(context.WithValue(ctx, callbackKey{l}, in.ID), in)
}

func panicError(problem any) error {
	if err, ok := problem.(error); ok {
		return fmt.Errorf("panic: %w\n\n%s", err, debug.Stack())
	}
	return fmt.Errorf("panic: %v\n\n%s", problem, debug.Stack())
}

// answer ends an invocation. An error is lent too, so that it can come back as itself.
func (s *Session) answer(l *link, id uint64, value any, failure error) {
	x := s.exchange(l)
	defer x.end(false)
	if failure == nil {
		if err := x.writeResult(value); err != nil {
			failure = fmt.Errorf("the callback's result: %w", err)
			x.cancelLoans()
			x.text, x.out = x.text[:0], rpc.Outgoing{}
		}
	}
	if failure != nil {
		x.writeFailure(failure)
	}
	x.out.Text = x.text
	l.conn.Return(s.id, id, &x.out)
}

// writeResult writes a bare literal, unless the value lends something or has data beside it.
func (x *exchange) writeResult(value any) error {
	if !x.link.framed {
		x.put(`,"value":`)
		defer x.finish()
		return x.putValue(value)
	}
	err := x.putLiteral(value)
	x.text = x.parts.Flush(x.text)
	if x.out.Literal = len(x.lent) == 0 && x.out.DataLen() == 0; !x.out.Literal {
		x.text = x.out.AppendLiteral([]byte(`,"value":`), x.text)
		x.finish()
	}
	return cmp.Or(err, x.room(0))
}

func (x *exchange) writeFailure(failure error) {
	// An error from a nested call quotes the one before, so the text is bounded.
	message := fmt.Sprintf("%.*s", min(x.codec.MaxBytes/32, 16<<10), fmt.Sprint(failure))
	x.put(`,"error":`)
	_ = x.putText(strings.ToValidUTF8(message, "?"))
	if x.link.mayKeep(failure) {
		_, _ = x.lend(&loan{terms: "{}", err: failure})
	}
	x.finish()
}
