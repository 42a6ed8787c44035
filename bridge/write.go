package bridge

import (
	"fmt"
	"slices"
	"sync"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func (x *exchange) put(text string) { x.text = append(x.text, text...) }

func (x *exchange) putValue(value any) error {
	v, err := x.codec.Of(value)
	if err == nil {
		x.text, err = x.codec.Append(x.text, v)
	}
	if err == nil {
		err = x.room(0)
	}
	return err
}

// room returns an error unless the message can take so many more bytes.
func (x *exchange) room(bytes int) error {
	if len(x.text)+x.data.Len()+bytes > x.codec.MaxBytes {
		return fmt.Errorf("%w: longer than the limit of %d bytes", ErrValueTooLarge, x.codec.MaxBytes)
	}
	if len(x.text) > rpc.LongestJSON && x.link.framed {
		return fmt.Errorf("%w: a frame holds less than 4 GiB of JSON: see WithJSONLines", ErrValueTooLarge)
	}
	return nil
}

// putText writes a name, which is always a JSON string.
func (x *exchange) putText(text string) (err error) {
	x.text, err = tnkvalue.Codec{Compact: true, MaxBytes: x.codec.MaxBytes}.Append(x.text, tnkvalue.String(text))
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
		x.putShape(shape)
	}
	err := x.writeOperands(cmd)
	x.finish()
	return err
}

var quotedShapes sync.Map // a shape's JSON to that as a string

// putShape writes a nested shape as a string, which the worker reads only once, if the worker can take that.
func (x *exchange) putShape(shape string) {
	if shape[0] == '[' && x.link.framed {
		quoted, ok := quotedShapes.Load(shape)
		if !ok {
			text, _ := tnkvalue.Codec{Compact: true}.Append(nil, tnkvalue.String(shape))
			quoted, _ = quotedShapes.LoadOrStore(shape, string(text))
		}
		shape = quoted.(string)
	}
	x.put(shape)
}

// finish ends a message with the loans that its values made.
func (x *exchange) finish() {
	separator := `,"lent":{`
	for _, lent := range x.lent {
		x.text = fmt.Appendf(x.text, `%s"%d":%s`, separator, lent.id, lent.terms)
		separator = ","
	}
	if len(x.lent) > 0 {
		x.put("}")
	}
	x.put("}")
}

func (x *exchange) writeOperands(cmd *command) error {
	if cmd.steps != nil {
		return x.writeSteps(cmd.steps)
	}
	if cmd.target != nil || cmd.name == "call_function" || cmd.name == "import" {
		x.put(`,"target":`)
		if err := x.putTarget(cmd); err != nil {
			return err
		}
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
