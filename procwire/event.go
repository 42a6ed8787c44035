package procwire

import (
	"context"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
)

// An Event is a message that a child sends unasked.
type Event[T any] struct {
	Name  string
	Codec Codec[T] // MessagePack if nil
}

// Emitter adds the event to the child's schema and returns the function that
// sends it. That waits until the parent has connected, and while it does not read.
func (e Event[T]) Emitter(c *Child) func(ctx context.Context, v T) error {
	id := c.addEvent(e.Name)
	return func(ctx context.Context, v T) error {
		s, err := c.awaitParent(ctx)
		if err != nil {
			return err
		}
		return encode(e.Codec, v, s.limit, func(payload []byte) error {
			return s.write(ctx, frame.Header{Method: id, Flags: frame.ToParent}, payload)
		})
	}
}

// A Listener receives one of a child's events. See [Config].
type Listener struct {
	name    string
	receive func(payload []byte) error
}

// Listener returns a listener that calls receive. A parent calls its listeners
// one at a time, in the order of the events, on a goroutine that neither calls
// nor Close wait for. So a listener may call the child, or close it.
func (e Event[T]) Listener(receive func(T)) Listener {
	return Listener{e.Name, func(payload []byte) error {
		v, err := orDefault(e.Codec).Decode(payload)
		if err == nil {
			receive(v)
		}
		return err
	}}
}
