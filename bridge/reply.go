package bridge

import (
	"bytes"
	"fmt"
	"reflect"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A reply is the value of a message.
type reply struct {
	value      tnkvalue.Value
	hasHandles bool
}

// read parses a message, and its meta member into meta unless that is nil.
func (x *exchange) read(message rpc.Message, meta any) (reply, error) {
	if x.link.guard != nil {
		return x.readGuarded(message, meta)
	}
	return x.readTrusted(message, meta)
}

func (x *exchange) readTrusted(message rpc.Message, meta any) (reply, error) {
	if message.Kind == rpc.Error {
		return reply{}, x.replyError(message.Body)
	}
	if len(message.Body) == 0 {
		v, err := x.lenient().Unpickle(message.Data)
		return reply{value: v}, malformed(err)
	}
	x.reading, x.unread = message, int64(len(message.Data))
	text, _ := bytes.CutPrefix(message.Body, []byte(`"value":`))
	v, rest, err := x.parse(text)
	if members, ok := bytes.CutPrefix(rest, []byte(",")); ok && meta != nil && err == nil {
		err = unmarshalMembers(members, &struct {
			Meta any `json:"meta"`
		}{meta})
	}
	return reply{v, bytes.Contains(text, []byte(`{"kind":"handle"`))}, err
}

// convert stores v through the pointer into. If that fails, no Object is left of it.
func (x *exchange) convert(v tnkvalue.Value, into any) error {
	mark := len(x.made)
	var err error
	if o, ok := into.(*Object); ok {
		*o = x.adopt(v)
	} else {
		err = x.codec.Into(v, into)
	}
	if x.session.stateless && x.call != nil && err == nil && len(x.made) > mark {
		err = fmt.Errorf("%w: the result holds an object that stays in Python, which needs Pool.NewSession", ErrTypeMismatch)
	}
	if err != nil {
		for _, r := range x.made[mark:] {
			r.close()
		}
	}
	return err
}

// RefType implements [tnkvalue.Host].
func (x *exchange) RefType() reflect.Type { return objectType }

// Ref implements [tnkvalue.Host].
func (x *exchange) Ref(v tnkvalue.Value) any { return x.adopt(v) }

// adopt makes an Object of a value in the reply. A handle that occurs twice has one owner.
func (x *exchange) adopt(v tnkvalue.Value) Object {
	o := Object{session: x.session, value: v}
	h, ok := v.Handle()
	if !ok {
		return o
	}
	if o.ref = x.adopted(h.ID); o.ref == nil {
		o.ref = newRef(x.link, x.session.id, h.ID)
		x.made = append(x.made, o.ref)
		if ledger := x.link.bridge.config.ledger; ledger != nil {
			ledger.add(o.ref.claim, x.session, h.Type)
		}
	}
	return o
}

// adopted returns the owner of a handle of the reply, if it has one yet.
func (x *exchange) adopted(id string) *ref {
	if len(x.made) < 2 {
		if len(x.made) == 1 && x.made[0].id == id {
			return x.made[0]
		}
		return nil
	}
	if x.byID == nil {
		x.byID = map[string]*ref{}
	}
	for _, r := range x.made[len(x.byID):] {
		x.byID[r.id] = r
	}
	return x.byID[id]
}

func (x *exchange) releaseUnadopted(r reply) {
	if !r.hasHandles {
		return
	}
	for h := range r.value.Handles() {
		if x.adopted(h.ID) == nil {
			x.link.conn.Release(x.session.id, h.ID)
		}
	}
	clear(x.made)
	x.made, x.byID = x.made[:0], nil
}

// discard releases the handles in a message that came too late, and returns its error.
func (s *Session) discard(l *link, message rpc.Message) error {
	x := s.exchange(l)
	r, err := x.read(message, nil)
	x.releaseUnadopted(r)
	x.end(false)
	return err
}
