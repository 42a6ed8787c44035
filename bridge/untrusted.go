package bridge

import (
	"fmt"
	"math/big"
	"sync"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A guard keeps what a confined worker sends within the limits, which any other
// worker is trusted to apply itself. Package rpc bounds the messages, and this their values.
type guard struct {
	reading sync.Mutex   // is held while a message is read that no caller waits for
	unasked atomic.Int64 // the weight of those that are being served
}

// shortPickle is a size up to which a pickle needs no weighing: each of its elements takes a byte.
const shortPickle = 16 << 10

// readGuarded is read for a confined worker. The weight of a callback counts until the exchange ends.
func (x *exchange) readGuarded(message rpc.Message, meta any) (reply, error) {
	g, most := x.link.guard, x.lenient().MaxElements
	room := most
	if x.call != nil && len(message.Body) == 0 && len(message.Data) <= min(most, shortPickle) {
		return x.readTrusted(message, meta)
	}
	if x.call == nil {
		g.reading.Lock()
		defer g.reading.Unlock()
		if err := x.link.conn.Err(); err != nil {
			return reply{}, err
		}
		room -= int(g.unasked.Load())
	}
	x.shared = 0
	r, err := x.readTrusted(message, meta)
	if err != nil {
		return r, err
	}
	weight := weigh(r.value, room)
	if weight > room {
		// Looking for its handles could take as long as converting it. They go with the session.
		return reply{}, fmt.Errorf("%w: a confined worker sent more than %d elements at once, those of arrays included", ErrValueTooLarge, most)
	}
	if x.call == nil {
		x.weight += weight
		g.unasked.Add(int64(weight))
	}
	return r, nil
}

// weigh returns how many elements converting v could make, or some number above room.
// That can be far more than its message is long: each row of a table has all the keys.
func weigh(v tnkvalue.Value, room int) (weight int) {
	const bytesPerElement, bitsPerWord = 64, 256
	switch v.Kind() {
	case tnkvalue.KindString:
		text, _ := v.Text()
		return len(text) / bytesPerElement
	case tnkvalue.KindBytes:
		data, _ := v.Bytes()
		return len(data) / bytesPerElement
	case tnkvalue.KindInt:
		if _, small := v.Int(); !small { // printing it takes quadratic time
			n, _ := tnkvalue.As[*big.Int](v)
			words := min(n.BitLen()/bitsPerWord, 1<<15)
			return words * words
		}
	case tnkvalue.KindArray:
		if v.Len() > 0 {
			return v.Len() * (1 + weigh(v.Index(0), room))
		}
	case tnkvalue.KindDict:
		for key, value := range v.Entries() {
			if weight += 1 + weigh(key, room-weight); weight > room {
				break
			}
			weight += weigh(value, room-weight)
		}
	default:
		for i := 0; i < v.Len() && weight <= room; i++ {
			weight += 1 + weigh(v.Index(i), room-weight)
		}
	}
	return weight
}

// mayKeep reports whether a callback's error may be lent. A confined worker need never give one back.
func (l *link) mayKeep(failure error) bool {
	return l.guard == nil || (l.loans.Len() < 4096 && len(fmt.Sprint(failure)) < 16<<10)
}
