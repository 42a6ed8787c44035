package export

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"reflect"
	"runtime/debug"
	"strings"

	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// maxMessage keeps an error's text within the 1024 bytes that Nyash's hosts offer.
const maxMessage = 1000

// A refusal is an error that was found before any method ran.
type refusal struct {
	error
	code bid.Code
}

func (r refusal) Unwrap() error { return r.error }

// invoke serves one call from a thread. It returns the size of the result, which
// for ShortBuffer is the room that it needs.
func (p *plugin) invoke(r request, thread uintptr, out []byte) (code bid.Code, size int) {
	if r.method == bid.Birth && len(out) < 4 {
		return bid.ShortBuffer, 4
	}
	result := p.held.take(r, thread, len(out))
	if result == nil {
		// A thread that asks an instance for something else has given up on what it asked before.
		p.held.drop(func(x *heldResult) bool {
			return x.instance == r.instance && (x.thread == thread || r.method == bid.Fini)
		})
		result = &heldResult{request: r, thread: thread}
		if err := recovering(func() error { return p.run(result) }); err != nil {
			// The specifications give a failure no result. Hosts that look for one get the cause.
			return codeOf(err), copyIfFits(out, message(err))
		}
	}
	if len(result.data) > len(out) && r.method != bid.Fini {
		p.held.keep(result)
		return bid.ShortBuffer, len(result.data)
	}
	return bid.OK, copyIfFits(out, result.data)
}

func copyIfFits(out, data []byte) int {
	if len(data) > len(out) {
		return 0
	}
	return copy(out, data)
}

// codeOf is the one place where an error becomes a code. A method's own error is
// never InvalidArgs or ShortBuffer, after which a host may call again.
func codeOf(err error) bid.Code {
	var refused refusal
	switch {
	case errors.Is(err, handles.ErrStale):
		return bid.InvalidHandle
	case errors.As(err, &refused):
		return refused.code
	}
	return bid.PluginError
}

func message(err error) []byte {
	text := strings.ToValidUTF8(err.Error(), "\uFFFD")
	if len(text) > maxMessage {
		text = strings.ToValidUTF8(text[:maxMessage], "") + "..."
	}
	data, _ := bid.Encode(tnkvalue.String(text), bid.String)
	return data
}

// recovering turns a panic into an error, which would otherwise end the host.
func recovering(body func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
			fmt.Fprintf(os.Stderr, "Nyash plugin: %v\n%s", err, debug.Stack())
		}
	}()
	return body()
}

// run carries out a request, and fills in its result.
func (p *plugin) run(call *heldResult) (err error) {
	b := p.byID(call.typeID)
	if b == nil {
		return refusal{fmt.Errorf("no box has the type id %d", call.typeID), bid.InvalidType}
	}
	if call.method == bid.Birth {
		call.data, err = p.birth(b, []byte(call.args))
		return err
	}
	m := b.methods[call.method]
	if m == nil && call.method != bid.Fini {
		return refusal{fmt.Errorf("%s has no method %d", b.Name, call.method), bid.InvalidMethod}
	}
	var on *instance
	if m == nil || !m.Static {
		if on, err = p.instances.get(b, call.instance); err != nil {
			return err
		}
	}
	if m == nil {
		call.data, _, _ = p.encode(reflect.Value{})
		return p.instances.release(on)
	}
	args, boxes, err := p.arguments(m.function, []byte(call.args))
	if err != nil {
		return refusal{err, bid.InvalidArgs}
	}
	if on != nil {
		args, boxes = append([]reflect.Value{on.object}, args...), append(boxes, on)
	}
	return using(boxes, func() error {
		result, err := m.call(args)
		if err != nil && m.ErrorAsText && codeOf(err) == bid.PluginError {
			call.data = message(err)
			return nil
		}
		if err != nil {
			return err
		}
		var fresh *instance
		if call.data, fresh, err = p.encode(result); fresh != nil {
			call.abandon = func() { _ = p.instances.release(fresh) }
		}
		return err
	})
}

// birth answers with a bare id, which is the one form that every host reads.
func (p *plugin) birth(b *box, list []byte) (data []byte, err error) {
	if b.birth == nil {
		return nil, refusal{fmt.Errorf("a %s has no constructor", b.Name), bid.InvalidMethod}
	}
	args, boxes, err := p.arguments(b.birth, list)
	if err != nil {
		return nil, refusal{err, bid.InvalidArgs}
	}
	err = using(boxes, func() error {
		object, err := b.birth.call(args)
		if err != nil {
			return err
		}
		if object.IsNil() {
			return errors.New("the constructor returned nil")
		}
		in, _, err := p.instances.adopt(b, object)
		if err == nil {
			data = binary.LittleEndian.AppendUint32(nil, in.id)
		}
		return err
	})
	return data, err
}
