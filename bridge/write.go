package bridge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func (x *exchange) put(text string) { x.text = append(x.text, text...) }

func (x *exchange) putValue(value any) (err error) {
	var v tnkvalue.Value
	if x.link.framed && x.isContainer(value) {
		err = x.putLiteralNode(value)
	} else if v, err = x.codec.Of(value); err == nil {
		x.text, err = x.codec.Append(x.text, v)
	}
	return cmp.Or(err, x.room(0))
}

// room returns an error unless the message can take so many more bytes.
func (x *exchange) room(bytes int) error {
	if len(x.text)+x.out.DataLen()+bytes > x.codec.MaxBytes {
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
	x.putOpening(cmd, shape)
	err := x.writeOperands(cmd)
	x.finish()
	return err
}

func (x *exchange) putOpening(cmd *command, shape string) {
	x.put(`,"cmd":"`)
	x.put(cmd.name)
	x.put(`","session_id":"`)
	x.put(x.session.id)
	x.put(`"`)
	if shape != "" && shape != `"ref"` {
		x.put(`,"as":`)
		x.putShape(shape)
	}
}

var quotedShapes sync.Map // a shape's JSON to that as a string

// putShape writes a nested shape as a string, which the worker reads only once, if the worker can take that.
func (x *exchange) putShape(shape string) {
	shape = x.known(shape)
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

// known returns JSON with shapes in it as the worker can read it. No field of a shape has an underscore.
func (x *exchange) known(shapes string) string {
	if x.link.columns {
		return shapes
	}
	return strings.ReplaceAll(shapes, `"plain_data"`, `"any"`)
}

// finish ends a message with the loans that its values made.
func (x *exchange) finish() {
	separator := `,"lent":{`
	for _, lent := range x.lent {
		x.text = fmt.Appendf(x.text, `%s"%d":%s`, separator, lent.id, x.known(lent.terms))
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
	x.put(`,"args":`)
	keywords, err := x.putArgs(args, x.putValue)
	if err == nil && keywords > 0 {
		x.put(`,"kwargs":`)
		err = x.putKeywords(args, x.putValue)
	}
	return err
}

// putArgs writes the positional arguments as an array, and returns how many others there are.
func (x *exchange) putArgs(args []any, put func(any) error) (keywords int, _ error) {
	x.put("[")
	for i, arg := range args {
		if _, ok := arg.(Keyword); ok {
			keywords++
			continue
		}
		if i > keywords {
			x.put(",")
		}
		if err := put(arg); err != nil {
			return 0, fmt.Errorf("argument %d: %w", i+1, err)
		}
	}
	x.put("]")
	return keywords, nil
}

// putKeywords writes the keyword arguments, of which there are some, as an object.
func (x *exchange) putKeywords(args []any, put func(any) error) error {
	x.put("{")
	for i, arg := range args {
		keyword, ok := arg.(Keyword)
		if !ok {
			continue
		}
		if slices.ContainsFunc(args[:i], func(arg any) bool { k, ok := arg.(Keyword); return ok && k.name == keyword.name }) {
			return fmt.Errorf("%w: the keyword argument %q is given twice", ErrTypeMismatch, keyword.name)
		}
		err := x.putText(keyword.name)
		if x.put(":"); err == nil {
			err = put(keyword.value)
		}
		if err != nil {
			return fmt.Errorf("argument %s: %w", keyword.name, err)
		}
		x.put(",")
	}
	x.text[len(x.text)-1] = '}'
	return nil
}
