package bridge

import (
	"errors"
	"fmt"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
)

var errNoLiteral = errors.New("no literal")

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
	x.put("}[")
	start := len(x.text)
	middle, err := x.putOperands(cmd.args, func(arg any) error { return x.putLiteral(arg, &x.floats) })
	if x.out.Literal = err == nil; err == errNoLiteral { //nolint:errorlint // it is never wrapped
		x.text = x.text[:start]
		middle, err = x.putOperands(cmd.args, x.putValue)
	} else if len(x.floats) > 0 {
		x.out.AddData(x.floats)
	}
	switch {
	case err != nil:
		return err
	case len(x.lent) == 0:
		x.text[0], x.out.Head = '{', start-1
		x.put(",")
		x.put(target)
		x.put("]")
		return nil
	}
	args, kwargs := string(x.text[start:middle]), string(x.text[middle+1:])
	if x.text = fmt.Appendf(x.text[:start-2], `,"args":%s,"kwargs":%s`, args, kwargs); cmd.target != nil {
		x.put(`,"target":` + target)
	}
	x.finish()
	return nil
}

// putOperands writes the positional arguments and then the keywords, and returns where the comma between them is.
func (x *exchange) putOperands(args []any, put func(any) error) (middle int, _ error) {
	keywords, err := x.putArgs(args, put)
	middle = len(x.text)
	if x.put(","); keywords > 0 {
		return middle, x.putKeywords(args, put)
	}
	x.put("null")
	return middle, err
}

func (x *exchange) putLiteral(value any, floats *[]byte) error {
	var ok bool
	if x.text, ok = x.codec.AppendLiteral(x.text, value, floats); !ok || x.room(len(x.floats)) != nil {
		return errNoLiteral
	}
	return nil
}
