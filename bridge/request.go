package bridge

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A command is a request before it is written.
type command struct {
	name    string
	target  *Object
	dotted  string    // the target, if that is nil
	label   [2]string // one member that is text, such as "method"
	values  []Keyword // members that are values, such as "key"
	args    []any
	hasArgs bool
	steps   []command // of a chain
	extra   string    // further members, as JSON with a leading comma
}

func functionCommand(dotted string, args []any) command {
	return command{name: "call_function", dotted: dotted, args: args, hasArgs: true}
}

func methodCommand(target *Object, name string, args []any) command {
	return command{name: "call_method", target: target, label: [2]string{"method", name}, args: args, hasArgs: true}
}

func attrCommand(target *Object, name string) command {
	return command{name: "get_attribute", target: target, label: [2]string{"name", name}}
}

func itemCommand(target *Object, key any) command {
	return command{name: "get_item", target: target, values: []Keyword{{"key", key}}}
}

// A result says where a reply goes. The zero result discards it.
type result struct {
	into  any    // a pointer
	shape string // for into's type; empty means "ref"
	meta  any
	link  **link
	// convert, if set, takes the place of into.
	convert func(*exchange, tnkvalue.Value) error
}

// An exchange is one request and its replies. It is the codec's host for both.
type exchange struct {
	session *Session
	link    *link
	codec   tnkvalue.Codec
	call    *rpc.Call
	text    []byte
	parts   tnkvalue.Parts // of the literal that is being written
	out     rpc.Outgoing   // all of the message but its text
	reading rpc.Message    // whose value is being parsed
	unread  int64          // bytes of its data
	shared  int64          // bytes that it has taken from shared memory
	weight  int            // that it holds of the link's guard
	nesting int
	timeout timeout
	used    []*ref // kept from the garbage collector until the worker is done with them
	lent    []lent
	returns [][]byte        // shared arrays that have to be copied back
	blobs   []string        // handles to the shared memory that is being read
	made    []*ref          // the reply's handles that have become Objects
	byID    map[string]*ref // an index of made
}

var exchanges = sync.Pool{New: func() any { return new(exchange) }}

// do runs a command to its end. If a worker ends before it can have seen the request, the next one gets it.
func (s *Session) do(ctx context.Context, cmd *command, out result) (err error) {
	if s.isObserved() {
		var end func(error)
		ctx, end = s.observe(ctx, cmd)
		defer func() { end(err) }()
	}
	for range 3 {
		if err = s.try(ctx, cmd, out); err == nil || !rpc.IsUnsent(err) || s.pinned.Load() != nil {
			break
		}
	}
	if err != nil {
		return withTraceback(err)
	}
	return nil
}

func (s *Session) try(ctx context.Context, cmd *command, out result) error {
	x, err := s.send(ctx, cmd, out.shape)
	if err != nil {
		return err
	}
	defer x.end(true)
	if out.link != nil {
		*out.link = x.link
	}
	message, err := x.call.Next(ctx)
	if err != nil {
		return err
	}
	var back *returned
	if len(x.returns) > 0 {
		back = &returned{}
		out.meta = back
	}
	r, err := x.read(message, out.meta)
	if err == nil && back != nil {
		err = x.copyBack(*back)
	}
	if err == nil && out.into != nil {
		err = x.convert(r.value, out.into)
	} else if err == nil && out.convert != nil {
		err = out.convert(x, r.value)
	}
	x.releaseUnadopted(r)
	return err
}

func (s *Session) send(ctx context.Context, cmd *command, shape string) (*exchange, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if s == nil {
		return nil, errZeroObject
	}
	if s.closed.Load() {
		return nil, errSessionClosed
	}
	l, err := s.link(ctx, cmd)
	if err != nil {
		return nil, err
	}
	x := s.exchange(l)
	if s.bridge.config.logger != nil {
		x.timeout = timeout{ctx, cmp.Or(cmd.dotted, cmd.label[1], cmd.name)}
	}
	within := l.nesting.within(ctx, l)
	if within != 0 {
		x.text = fmt.Appendf(x.text, `,"within":%d`, within)
	}
	if within == 0 && x.fitsCallFrame(cmd, shape) {
		err = x.writeCall(cmd, shape)
	} else {
		err = x.write(cmd, shape)
	}
	if x.out.Text = x.text; err == nil {
		x.call, err = l.conn.Send(ctx, s.id, &x.out, within != 0)
	}
	if err != nil {
		x.cancelLoans()
		x.end(false)
		return nil, err
	}
	return x, nil
}

// post sends a command that gets no reply.
func (s *Session) post(l *link, cmd *command) {
	x := s.exchange(l)
	defer x.end(false)
	if x.put(`{"quiet":true`); x.write(cmd, "") == nil {
		l.conn.Post(x.text)
	}
}

func (s *Session) exchange(l *link) *exchange {
	x := exchanges.Get().(*exchange)
	limits := &s.bridge.config.Limits
	x.session, x.link, x.codec = s, l, tnkvalue.Codec{
		MaxDepth: limits.Depth, MaxElements: limits.Elements, MaxBytes: limits.MessageBytes,
		Compact: true, Columns: l != nil && l.columns,
		Host: x, Bulk: x, Consume: l != nil, // without a link the value is an Object's own
	}
	return x
}

// end stops the call if it is still running. With insist, one that will not stop costs the worker its life.
func (x *exchange) end(insist bool) {
	if s, l, timeout := x.session, x.link, x.timeout; x.call != nil {
		x.call.Done(insist, func(late rpc.Message) { timeout.log(s.bridge.config.logger, s.discard(l, late)) })
		if s.closed.Load() {
			s.forget(l) // the request may have followed the session's close
		}
	}
	if x.weight > 0 {
		x.link.guard.unasked.Add(-int64(x.weight))
	}
	if cap(x.text) > 1<<20 {
		x.text = nil
	}
	clear(x.used)
	x.parts.Flush(nil) // a panic may have left some
	*x = exchange{text: x.text[:0], parts: x.parts, used: x.used[:0], made: x.made[:0]}
	exchanges.Put(x)
}
