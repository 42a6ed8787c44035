package bridge

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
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
	extra   string // further members, as JSON with a leading comma
}

// A result says where a reply goes. The zero result discards it.
type result struct {
	into  any    // a pointer
	shape string // for into's type; empty means "ref"
	meta  any
	link  **link
}

// An exchange is one request and its replies. It is the codec's host for both.
type exchange struct {
	session *Session
	link    *link
	codec   tnkvalue.Codec
	call    *rpc.Call
	text    []byte
	nesting int
	used    []*ref          // kept from the garbage collector until the worker is done with them
	made    []*ref          // the reply's handles that have become Objects
	byID    map[string]*ref // an index of made
}

var exchanges = sync.Pool{New: func() any { return new(exchange) }}

// do runs a command to its end.
func (s *Session) do(ctx context.Context, cmd *command, out result) error {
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
	r, err := x.read(message, out.meta)
	if err == nil && out.into != nil {
		err = x.convert(r.value, out.into)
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
	l, err := s.bridge.link(ctx)
	if err != nil {
		return nil, err
	}
	x := s.exchange(l)
	if !x.writeBrief(cmd, shape) {
		err = x.write(cmd, shape)
	}
	if err == nil {
		x.call, err = l.conn.Send(s.id, x.text)
	}
	if err != nil {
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
	x.session, x.link, x.codec = s, l, s.bridge.config.codec(x)
	return x
}

// end stops the call if it is still running. With insist, one that will not stop costs the worker its life.
func (x *exchange) end(insist bool) {
	if s, l := x.session, x.link; x.call != nil {
		x.call.Done(insist, func(late rpc.Message) { s.discard(l, late) })
		if s.closed.Load() {
			s.forget(l) // the request may have followed the session's close
		}
	}
	if cap(x.text) > 1<<20 {
		x.text = nil
	}
	clear(x.used)
	*x = exchange{text: x.text[:0], used: x.used[:0], made: x.made[:0]}
	exchanges.Put(x)
}

func (x *exchange) put(text string) { x.text = append(x.text, text...) }

func (x *exchange) putValue(value any) error {
	v, err := x.codec.Of(value)
	if err == nil {
		x.text, err = x.codec.Append(x.text, v)
	}
	return err
}

func (x *exchange) putText(text string) (err error) {
	x.text, err = x.codec.Append(x.text, tnkvalue.String(text))
	return err
}

func (x *exchange) write(cmd *command, shape string) error {
	x.put(`,"cmd":"`)
	x.put(cmd.name)
	x.put(`","session_id":"`)
	x.put(x.session.id)
	x.put(`"`)
	if shape != "" && shape != `"ref"` {
		x.put(`,"as":`)
		x.put(shape)
	}
	defer x.put("}")
	return x.writeOperands(cmd)
}

// writeBrief writes a short call with scalar arguments in the array form, which
// the worker reads faster. It reports false, having written nothing, for any other.
func (x *exchange) writeBrief(cmd *command, shape string) bool {
	isMethod := cmd.name == "call_method" && cmd.target.ref != nil
	if (!isMethod && cmd.name != "call_function") || !strings.HasPrefix(shape, `"`) {
		return false
	}
	for _, arg := range cmd.args {
		if !isBare(arg) {
			return false
		}
	}
	x.put(`,"`)
	x.put(x.session.id)
	x.put(`",`)
	x.put(shape)
	x.put(",")
	err := x.putTarget(cmd)
	if x.put(","); !isMethod {
		x.put("null")
	} else if err == nil {
		err = x.putText(cmd.label[1])
	}
	x.put(",[")
	for i := 0; i < len(cmd.args) && err == nil; i++ {
		if i > 0 {
			x.put(",")
		}
		err = x.putValue(cmd.args[i])
	}
	if x.put("]]"); err != nil || len(x.text) > longestBrief {
		x.text = x.text[:0]
	}
	return len(x.text) > 0
}

// longestBrief leaves room for the id and some releases within the 4096 bytes that the worker allows.
const longestBrief = 3800

func isBare(arg any) bool {
	switch arg := arg.(type) {
	case nil, bool, int, int64:
		return true
	case float64:
		return arg-arg == 0
	case string:
		return len(arg) < longestBrief
	}
	return false
}

func (x *exchange) writeOperands(cmd *command) error {
	x.put(`,"target":`)
	if err := x.putTarget(cmd); err != nil {
		return err
	}
	if cmd.label[0] != "" {
		x.put(`,"`)
		x.put(cmd.label[0])
		x.put(`":`)
		if err := x.putText(cmd.label[1]); err != nil {
			return err
		}
	}
	for _, member := range cmd.values {
		x.put(`,"` + member.name + `":`)
		if err := x.putValue(member.value); err != nil {
			return fmt.Errorf("%s: %w", member.name, err)
		}
	}
	x.put(cmd.extra)
	if cmd.hasArgs {
		return x.writeArguments(cmd.args)
	}
	return nil
}

func (x *exchange) putTarget(cmd *command) error {
	if cmd.target == nil {
		return x.putText(cmd.dotted)
	}
	v, err := x.refer(*cmd.target)
	if err != nil {
		return err
	}
	if r := cmd.target.ref; r != nil {
		return x.putText(r.id)
	}
	tagged := x.codec
	tagged.Compact = false // a bare string would be taken for a handle's id
	x.text, err = tagged.Append(x.text, v)
	return err
}

func (x *exchange) writeArguments(args []any) error {
	var keywords []Keyword
	x.put(`,"args":[`)
	start := len(x.text)
	for i, arg := range args {
		if keyword, ok := arg.(Keyword); ok {
			keywords = append(keywords, keyword)
			continue
		}
		if len(x.text) > start {
			x.put(",")
		}
		if err := x.putValue(arg); err != nil {
			return fmt.Errorf("argument %d: %w", i+1, err)
		}
	}
	x.put("]")
	if keywords == nil {
		return nil
	}
	x.put(`,"kwargs":{`)
	for i, keyword := range keywords {
		if slices.ContainsFunc(keywords[:i], func(k Keyword) bool { return k.name == keyword.name }) {
			return fmt.Errorf("%w: the keyword argument %q is given twice", ErrTypeMismatch, keyword.name)
		}
		err := x.putText(keyword.name)
		if x.put(":"); err == nil {
			err = x.putValue(keyword.value)
		}
		if err != nil {
			return fmt.Errorf("argument %s: %w", keyword.name, err)
		}
		x.put(",")
	}
	x.text[len(x.text)-1] = '}'
	return nil
}

var (
	objectType  = reflect.TypeFor[Object]()
	spanType    = reflect.TypeFor[span]()
	keywordType = reflect.TypeFor[Keyword]()

	errZeroObject = fmt.Errorf("%w: the Object is the zero value", ErrStaleHandle)
)

// Claims implements [tnkvalue.Host].
func (x *exchange) Claims(t reflect.Type) bool {
	return t == objectType || t == spanType || t == keywordType
}

// Value implements [tnkvalue.Host].
func (x *exchange) Value(claimed any) (tnkvalue.Value, error) {
	switch claimed := claimed.(type) {
	case Object:
		return x.refer(claimed)
	case span:
		return x.span(claimed)
	}
	return tnkvalue.Value{}, fmt.Errorf("%w: Kw can only be an argument of a call", ErrTypeMismatch)
}

func (x *exchange) span(s span) (tnkvalue.Value, error) {
	if x.nesting++; x.nesting > 8 {
		return tnkvalue.Value{}, fmt.Errorf("%w: a Span holds itself", ErrValueTooLarge)
	}
	defer func() { x.nesting-- }()
	bounds, err := x.codec.Of([3]any{s.start, s.stop, s.step})
	if err != nil {
		return tnkvalue.Value{}, err
	}
	return tnkvalue.Slice(bounds.Index(0), bounds.Index(1), bounds.Index(2)), nil
}

// refer returns o's value if this exchange may use it.
func (x *exchange) refer(o Object) (tnkvalue.Value, error) {
	reason := ""
	switch r := o.ref; {
	case r == nil:
		return o.value, nil
	case r.closed.Load():
		reason = "has been closed"
	case o.session != x.session:
		reason = "belongs to another session"
	case r.link != x.link:
		reason = "belonged to a worker that has ended"
	default:
		x.used = append(x.used, r)
		return o.value, nil
	}
	return tnkvalue.Value{}, fmt.Errorf("%w: the %s %s", ErrStaleHandle, o.Type(), reason)
}
