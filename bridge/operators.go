package bridge

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
)

// operators are the wire's names for Python's symbols: with no further operand, and with one.
var operators = [2]map[string]string{
	{"-": "neg", "+": "pos", "~": "invert", "abs": "abs", "not": "not"},
	{
		"+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod", "**": "pow", "@": "matmul",
		"<<": "lshift", ">>": "rshift", "&": "and", "|": "or", "^": "xor",
		"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "is": "is",
	},
}

func operate[T any](ctx context.Context, o Object, op string, args ...any) (T, error) {
	return fetch[T](func(out result) error {
		cmd := command{name: "operate", target: &o, label: [2]string{"op", op}, args: args, hasArgs: true}
		return o.session.do(ctx, &cmd, out)
	})
}

// Op applies an operator that is spelled as in Python, with o on its left:
//
//	o.Op(ctx, "+", other) // or - * / // % ** @ << >> & | ^ == != < <= > >= is
//	o.Op(ctx, "-")        // or + ~ abs not
func (o Object) Op(ctx context.Context, symbol string, other ...any) (Object, error) {
	if len(other) < len(operators) {
		if op, ok := operators[len(other)][symbol]; ok {
			return operate[Object](ctx, o, op, other...)
		}
	}
	return Object{}, fmt.Errorf("%w: Python has no operator %q with %d operands", ErrTypeMismatch, symbol, len(other)+1)
}

// SetItem is o[key] = value.
func (o Object) SetItem(ctx context.Context, key, value any) error {
	_, err := operate[Object](ctx, o, "setitem", key, value)
	return err
}

// DelItem is del o[key].
func (o Object) DelItem(ctx context.Context, key any) error {
	_, err := operate[Object](ctx, o, "delitem", key)
	return err
}

// Contains is item in o.
func (o Object) Contains(ctx context.Context, item any) (bool, error) {
	return operate[bool](ctx, o, "contains", item)
}

// Truth is bool(o).
func (o Object) Truth(ctx context.Context) (bool, error) { return operate[bool](ctx, o, "bool") }

// Len is len(o).
func (o Object) Len(ctx context.Context) (int, error) { return operate[int](ctx, o, "len") }

// Repr is repr(o).
func (o Object) Repr(ctx context.Context) (string, error) { return operate[string](ctx, o, "repr") }

// Str is str(o).
func (o Object) Str(ctx context.Context) (string, error) { return operate[string](ctx, o, "str") }

// Dir is dir(o), without the names that the policy keeps private.
func (o Object) Dir(ctx context.Context) ([]string, error) { return operate[[]string](ctx, o, "dir") }

// With runs body in a `with o as entered:` block, and closes entered afterwards.
// If body fails or panics the context manager sees an exception, so that a
// transaction rolls back, and it may suppress an error as it could in Python.
// The block is left even if ctx has ended, within the grace period.
func (o Object) With(ctx context.Context, body func(entered Object) error) (err error) {
	entered, err := operate[Object](ctx, o, "enter")
	if err != nil {
		return err
	}
	defer entered.Close()
	err = errors.New("the Go code in the block panicked")
	defer func() {
		leaving, cancel := context.WithCancel(context.WithoutCancel(ctx))
		defer cancel()
		defer context.AfterFunc(ctx, func() { time.AfterFunc(o.session.bridge.config.grace, cancel) })()
		var failure any
		if err != nil {
			failure = strings.ToValidUTF8(err.Error(), "?")
		}
		if suppressed, exitErr := operate[bool](leaving, o, "exit", failure); exitErr != nil {
			err = withTraceback(errors.Join(err, exitErr))
		} else if suppressed {
			err = nil
		}
	}()
	return body(entered)
}
