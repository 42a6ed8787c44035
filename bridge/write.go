package bridge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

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
	err := x.writeOperands(cmd)
	x.finish()
	return err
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
