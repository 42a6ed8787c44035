package rpc

import (
	"errors"
	"fmt"
)

// What a worker that is not trusted may have the program hold or do. No honest one comes near.
const (
	mostCallbacks = 4096
	mostItems     = 1 << 14 // messages ahead of one batch
	longestDrop   = 8 << 20
)

// excess returns why a message, whose call may be nil, costs a worker that is not trusted its life. The caller holds mu.
func (c *Conn) excess(kind string, call *Call, m Message) error {
	size, most := len(m.Body)+len(m.Data), 2*c.options.MaxMessage
	switch {
	case c.killed != nil:
		return c.killed
	case kind == "callback" && len(c.listener.callbacks) >= mostCallbacks:
		return fmt.Errorf("it made more than %d callbacks at once", mostCallbacks)
	case kind == "callback" && c.listener.bytes+size > most:
		return fmt.Errorf("it made callbacks of more than %d bytes at once", most)
	case kind == "callback" && len(c.out.queued) > most:
		return fmt.Errorf("it made callbacks, and left more than %d bytes unread", most)
	case kind == "dropped" && size > longestDrop:
		return fmt.Errorf("it wrote a list of loans of more than %d bytes", longestDrop)
	case kind == "awaiting" && call != nil && call.awaiting:
		return errors.New("it said twice that a call is awaiting")
	case kind == "items" && call != nil:
		if call.items, call.itemBytes = call.items+1, call.itemBytes+size; call.items > mostItems || call.itemBytes > most {
			return errors.New("it sent more items than a batch can hold")
		}
	}
	return nil
}
