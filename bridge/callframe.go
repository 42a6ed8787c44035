package bridge

import (
	"bytes"
	"cmp"
	"reflect"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
)

// fitsCallFrame reports whether a command can be a call frame, whose head the worker reads only once.
func (x *exchange) fitsCallFrame(cmd *command, shape string) bool {
	isCall := cmd.name == "call_function" || (cmd.name == "call_method" && cmd.target.ref != nil)
	isCall = (isCall && cmd.extra == "") || cmd.name == "eval"
	const escapes, fixed = 6, 200
	return isCall && x.link.framed && escapes*(len(cmd.dotted)+len(cmd.label[1]))+len(cmd.extra)+2*len(shape)+fixed < rpc.LongestHead
}

// writeCall writes a call frame. One that lends something becomes a whole request, since loans are taken on arrival.
func (x *exchange) writeCall(cmd *command, shape string) error {
	x.putOpening(cmd, shape)
	name, target := cmd.dotted, "null"
	switch {
	case cmd.name == "eval":
		x.put(cmd.extra)
		name = cmd.label[1]
		x.put(`,"names":`)
	case cmd.target == nil:
		x.put(`,"target":`)
	default:
		if _, err := x.refer(*cmd.target); err != nil {
			return err
		}
		name, target = cmd.label[1], `"`+cmd.target.ref.id+`"`
		x.put(`,"method":`)
	}
	if err := x.putText(name); err != nil {
		return err
	}
	x.put("}")
	start := len(x.text)
	if err := x.putOperands(cmd.args, target); err != nil {
		return err
	}
	if len(x.lent) == 0 {
		x.text[0], x.out.Head = '{', start
		return nil
	}
	operands := bytes.Clone(x.text[start:])
	if x.text = x.out.AppendLiteral(append(x.text[:start-1], `,"operands":`...), operands); cmd.target != nil {
		x.put(`,"target":` + target)
	}
	x.finish()
	return nil
}

// putOperands writes the arguments, the keywords and the target as one literal.
func (x *exchange) putOperands(args []any, target string) error {
	x.put("[")
	keywords, err := x.putArgs(args, x.putLiteral)
	if x.put(","); keywords > 0 {
		err = x.putKeywords(args, x.putLiteral)
	} else {
		x.put("null")
	}
	x.put(",")
	x.put(target)
	x.text = x.parts.Flush(append(x.text, ']'))
	return cmp.Or(err, x.room(0))
}

func (x *exchange) putLiteral(value any) (err error) {
	x.text, err = x.codec.AppendLiteral(x.text, value, &x.parts)
	return err
}

// putLiteralNode writes a value as a literal in the data of the frame.
func (x *exchange) putLiteralNode(value any) error {
	literal, err := x.codec.AppendLiteral(nil, value, &x.parts)
	x.text = x.out.AppendLiteral(x.text, x.parts.Flush(literal))
	return err
}

// isContainer reports whether a value may have parts, so that a literal is its quicker form.
func (x *exchange) isContainer(value any) bool {
	t := reflect.TypeOf(value)
	return t != nil && t.Kind() > reflect.Complex128 && t.Kind() != reflect.String && !x.Claims(t)
}
