package bridge

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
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

func operation(o *Object, op string, args ...any) command {
	return command{name: "operate", target: o, label: [2]string{"op", op}, args: args, hasArgs: true}
}

func operate[T any](ctx context.Context, o Object, op string, args ...any) (T, error) {
	return fetch[T](func(out result) error {
		cmd := operation(&o, op, args...)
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

// Await is `await o`, for an awaitable that is no coroutine, such as a Task or
// what aiosqlite.connect returns. A call awaits a coroutine by itself.
func (o Object) Await(ctx context.Context) (Object, error) { return operate[Object](ctx, o, "await") }

// scopes counts With blocks. The worker knows each by its number, and keeps it to one task or thread.
var scopes atomic.Int64

// With runs body in a `with o as entered:` block, and closes entered afterwards.
// If body fails or panics the context manager sees an exception, so that a
// transaction rolls back, and it may suppress an error as it could in Python.
// The block is left even if ctx has ended, within the grace period.
func (o Object) With(ctx context.Context, body func(entered Object) error) (err error) {
	scope := fmt.Sprint(`,"scope":`, scopes.Add(1))
	enter, exit := operation(&o, "enter"), operation(&o, "exit", nil)
	enter.extra, exit.extra = scope, scope

	var entered Object
	var sent *link
	if err := o.session.do(ctx, &enter, result{into: &entered, link: &sent}); err != nil {
		if sent != nil { // it may have been entered all the same
			exit.args[0] = "the block was given up"
			o.session.post(sent, &exit)
		}
		return err
	}
	defer entered.Close()
	err = errors.New("the Go code in the block panicked")
	defer func() {
		leaving, cancel := context.WithCancel(context.WithoutCancel(ctx))
		defer cancel()
		defer context.AfterFunc(ctx, func() { time.AfterFunc(o.session.bridge.config.grace, cancel) })()
		if err != nil {
			exit.args[0] = strings.ToValidUTF8(err.Error(), "?")
		}
		suppressed, exitErr := fetch[bool](func(out result) error { return o.session.do(leaving, &exit, out) })
		if exitErr != nil {
			err = withTraceback(errors.Join(err, exitErr))
		} else if suppressed {
			err = nil
		}
	}()
	return body(entered)
}
