package procwire

import (
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
)

// A Method is a [Result], an [Ack], a [Stream] or a [None].
type Method interface{ signature() signature }

type signature struct {
	name, response string
	timeout        time.Duration
	inOrder        bool
}

// The response types.
const (
	result = "result"
	ack    = "ack"
	stream = "stream"
	none   = "none"
)

// The flags of each kind of response.
const (
	resultFlags = frame.ToParent | frame.Response
	ackFlags    = resultFlags | frame.Ack
	chunkFlags  = resultFlags | frame.Stream
)

// A Result is a method that answers with one value.
type Result[In, Out any] struct {
	Name     string
	Request  Codec[In]  // MessagePack if nil
	Response Codec[Out] // MessagePack if nil

	// Timeout bounds a call, in place of the parent's default. A child announces
	// it. A negative one turns the default off.
	Timeout time.Duration
	// InOrder has a child run the requests of this method, of the others that set
	// it and of its None methods one at a time, in the order of their arrival.
	InOrder bool
}

func (m Result[In, Out]) signature() signature {
	return signature{m.Name, result, m.Timeout, m.InOrder}
}

// Handle has the child answer the method with handler. An error or a panic becomes
// an error reply. ctx ends when the parent aborts the request, or the child stops.
func (m Result[In, Out]) Handle(c *Child, handler func(ctx context.Context, in In) (Out, error)) {
	m.handle(c, m.signature(), resultFlags, handler)
}

func (m Result[In, Out]) handle(c *Child, s signature, flags frame.Flags, handler func(context.Context, In) (Out, error)) {
	handle(c, s, m.Request, func(r *request, in In) error {
		out, err := handler(r.ctx, in)
		if err != nil {
			return err
		}
		return encode(m.Response, out, r.server.limit, func(payload []byte) error { return r.reply(flags, payload) })
	})
}

// Call calls the method. If ctx ends or the timeout passes, the request is aborted.
func (m Result[In, Out]) Call(ctx context.Context, p *Parent, in In) (Out, error) {
	return m.call(ctx, p, m.signature(), in)
}

func (m Result[In, Out]) call(ctx context.Context, p *Parent, s signature, in In) (out Out, err error) {
	var reply []byte
	err = exchange(ctx, p, s, m.Request, in, func(l *link, method route, payload []byte) (err error) {
		reply, err = l.call(ctx, method, payload)
		return err
	})
	if err != nil || (s.response == ack && len(reply) == 0) {
		return out, err
	}
	return decodeReply(m.Name, m.Response, reply)
}

// An Ack is a method that answers with an acknowledgement. That may carry a
// small value; Out is struct{} for none. Its fields are those of a [Result].
type Ack[In, Out any] Result[In, Out]

func (m Ack[In, Out]) signature() signature { return signature{m.Name, ack, m.Timeout, m.InOrder} }

// Handle is [Result.Handle]. The acknowledgement is sent when handler returns.
func (m Ack[In, Out]) Handle(c *Child, handler func(ctx context.Context, in In) (Out, error)) {
	Result[In, Out](m).handle(c, m.signature(), ackFlags, handler)
}

// Call is [Result.Call]. An acknowledgement without a payload gives the zero Out.
func (m Ack[In, Out]) Call(ctx context.Context, p *Parent, in In) (Out, error) {
	return Result[In, Out](m).call(ctx, p, m.signature(), in)
}

// A Stream is a method that answers with any number of chunks. It has no timeout.
type Stream[In, Out any] struct {
	Name     string
	Request  Codec[In]  // MessagePack if nil
	Response Codec[Out] // of each chunk; MessagePack if nil
}

func (m Stream[In, Out]) signature() signature { return signature{name: m.Name, response: stream} }

// Handle has the child answer the method with handler, and end the stream when
// that returns. send waits while the parent does not read, and fails once ctx has ended.
func (m Stream[In, Out]) Handle(c *Child, handler func(ctx context.Context, in In, send func(Out) error) error) {
	handle(c, m.signature(), m.Request, func(r *request, in In) error {
		err := handler(r.ctx, in, func(chunk Out) error {
			return encode(m.Response, chunk, r.server.limit, func(payload []byte) error { return r.reply(chunkFlags, payload) })
		})
		if err != nil {
			return err
		}
		return r.reply(chunkFlags|frame.End, nil)
	})
}

// Call calls the method each time it is ranged over. An error is yielded after
// the chunks before it, and ends the loop. Leaving the loop aborts the request.
func (m Stream[In, Out]) Call(ctx context.Context, p *Parent, in In) iter.Seq2[Out, error] {
	return func(yield func(Out, error) bool) {
		var chunks *inbox
		err := exchange(ctx, p, m.signature(), m.Request, in, func(l *link, method route, payload []byte) (err error) {
			chunks, err = l.stream(ctx, method, payload)
			return err
		})
		if err == nil {
			defer chunks.abandon()
			err = chunks.each(ctx, func(next parcel) (bool, error) {
				chunk, err := decodeReply(m.Name, m.Response, next.payload)
				return err == nil && yield(chunk, nil), err
			})
		}
		if err != nil {
			var zero Out
			yield(zero, err)
		}
	}
}

// A None is a method that is not answered. A child runs these one at a time, in order.
type None[In any] struct {
	Name    string
	Request Codec[In] // MessagePack if nil
}

func (m None[In]) signature() signature {
	return signature{name: m.Name, response: none, inOrder: true}
}

// Handle has the child run handler for the method. An error or a panic is logged.
func (m None[In]) Handle(c *Child, handler func(ctx context.Context, in In) error) {
	handle(c, m.signature(), m.Request, func(r *request, in In) error {
		if err := handler(r.ctx, in); err != nil {
			return err
		}
		return r.reply(ackFlags, []byte{0xc0}) // nil, for a parent that gave the request an id all the same
	})
}

// Send sends the request. It waits only while the child does not read.
func (m None[In]) Send(ctx context.Context, p *Parent, in In) error {
	return exchange(ctx, p, m.signature(), m.Request, in, func(l *link, method route, payload []byte) error {
		return l.send(ctx, frame.Header{Method: method.id}, payload)
	})
}

func handle[In any](c *Child, s signature, codec Codec[In], run func(*request, In) error) {
	c.addMethod(&handler{signature: s, run: func(r *request) error {
		in, err := orDefault(codec).Decode(r.payload)
		if err != nil {
			return err
		}
		return run(r, in)
	}})
}

// exchange gives send all that it needs to make a request.
func exchange[In any](ctx context.Context, p *Parent, s signature, codec Codec[In], in In, send func(*link, route, []byte) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	l, err := p.current()
	if err != nil {
		return err
	}
	method, err := findRoute(l.schema, s)
	if err != nil {
		return err
	}
	return encode(codec, in, l.config.MaxPayload, func(payload []byte) error { return send(l, method, payload) })
}

func decodeReply[T any](name string, codec Codec[T], payload []byte) (T, error) {
	v, err := orDefault(codec).Decode(payload)
	if err != nil {
		err = fmt.Errorf("the response of %s: %w", name, err)
	}
	return v, err
}
