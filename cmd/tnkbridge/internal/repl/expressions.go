package repl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl/syntax"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// An evaluator runs one statement, and writes the Go code of each call that succeeds.
// It keeps the first error, and makes no call after that.
type evaluator struct {
	*Session
	ctx  context.Context
	into *program
	err  error
}

func (s *Session) evaluator(ctx context.Context, into *program) *evaluator {
	return &evaluator{Session: s, ctx: ctx, into: into}
}

// step makes one call of the bridge, which code spells. The Go variable for its result is named after hint.
func (e *evaluator) step(hint, code string, call func() (bridge.Object, error)) *value {
	v := &value{arg: bridge.Object{}}
	if e.err != nil {
		return v
	}
	if v.arg, e.err = call(); e.err == nil {
		v.code = e.into.call(hint, code)
		e.live = append(e.live, v)
	}
	return v
}

func (e *evaluator) callPath(hint, path string, values ...*value) *value {
	args, code := spread(values)
	return e.step(hint, fmt.Sprintf("py.Call(ctx, %q%s)", path, code), func() (bridge.Object, error) {
		return e.py.Call(e.ctx, path, args...)
	})
}

func (e *evaluator) attribute(hint string, of *value, name string) *value {
	return e.step(cmp.Or(hint, name), fmt.Sprintf("%s.Attr(ctx, %q)", of.code, name), func() (bridge.Object, error) {
		return of.object().Attr(e.ctx, name)
	})
}

func (e *evaluator) load(hint, module string) *value {
	hint = cmp.Or(hint, module[strings.LastIndexByte(module, '.')+1:])
	return e.step(hint, fmt.Sprintf("py.Import(ctx, %q)", module), func() (bridge.Object, error) {
		return e.py.Import(e.ctx, module)
	})
}

// object returns v as an Object, whose methods can be called.
func (e *evaluator) object(hint string, v *value) *value {
	switch {
	case v.isObject():
		return v
	case v.path != "":
		return e.lookUp(hint, v.path)
	case v.kind != "":
		return e.callPath(hint, v.kind, v)
	}
	return e.callPath(hint, "min", &value{arg: []any{v.arg}, code: "[]any{" + v.code + "}"}) // the one item, unchanged
}

// lookUp finds a dotted name, importing what that needs.
func (e *evaluator) lookUp(hint, path string) *value {
	at := strings.LastIndexByte(path, '.')
	switch {
	case e.err != nil:
		return e.step("", "", nil)
	case at < 0 && slices.Contains(e.builtins, path):
		return e.attribute(hint, e.load("", "builtins"), path)
	case at < 0:
		defer e.explain(path)
		return e.load(hint, path)
	}
	return e.member(hint, e.lookUp("", path[:at]), path)
}

// member finds the last part of path in its parent. It may be a submodule that is
// not imported yet, or one that the policy lists without its package.
func (e *evaluator) member(hint string, parent *value, path string) *value {
	v := e.attribute(hint, parent, path[strings.LastIndexByte(path, '.')+1:])
	isAbsent := raised(e.err, "AttributeError") && parent.typeName() == "module"
	if first := e.err; isAbsent || errors.Is(first, bridge.ErrSecurityViolation) {
		e.err = nil
		if v = e.load(hint, path); isMissing(e.err, path) {
			e.err = first
		}
	}
	return v
}

func raised(err error, class string) bool {
	var exception *bridge.PythonError
	return errors.As(err, &exception) && exception.Matches(class)
}

func isMissing(err error, module string) bool {
	return raised(err, "ModuleNotFoundError") && strings.Contains(err.Error(), "No module named '"+module+"'")
}

// explain rewords the error for a name that is neither a variable nor a module.
func (e *evaluator) explain(path string) {
	if name, _, _ := strings.Cut(path, "."); isMissing(e.err, name) {
		e.err = fmt.Errorf("NameError: name '%s' is not defined, and there is no module of that name", name)
	}
}

// argument evaluates x to what can be passed to the bridge.
func (e *evaluator) argument(hint string, x *syntax.Expr) *value {
	v := e.evaluate(hint, x)
	if v.path != "" {
		return e.object(hint, v)
	}
	return v
}

func (e *evaluator) arguments(xs []*syntax.Expr) []*value {
	values := make([]*value, len(xs))
	for i, x := range xs {
		values[i] = e.argument("", x)
	}
	return values
}

func (e *evaluator) receiver(x *syntax.Expr) *value { return e.object("", e.evaluate("", x)) }

func (e *evaluator) evaluate(hint string, x *syntax.Expr) *value {
	switch x.Kind {
	case syntax.Literal:
		return literal(x.Value)
	case syntax.Number:
		if x.Value == "int" {
			return e.callPath(hint, "int", literal(x.Text), literal(0))
		}
		return e.callPath(hint, x.Value.(string), literal(x.Text))
	case syntax.Ellipsis:
		return &value{arg: tnkvalue.Ellipsis(), code: "tnkvalue.Ellipsis()"}
	case syntax.Name:
		return cmp.Or(e.vars[x.Text], &value{path: x.Text})
	case syntax.Attribute:
		of := e.evaluate("", x.Parts[0])
		if of.path != "" {
			return &value{path: of.path + "." + x.Text}
		}
		return e.attribute(hint, e.object("", of), x.Text)
	case syntax.Call:
		return e.call(hint, x.Parts[0], x.Parts[1:])
	case syntax.Keyword:
		v := e.argument("", x.Parts[0])
		return &value{arg: bridge.Kw(x.Text, v.arg), code: fmt.Sprintf("bridge.Kw(%q, %s)", x.Text, v.code)}
	case syntax.Index:
		of, key := e.receiver(x.Parts[0]), e.argument("", x.Parts[1])
		return e.step(hint, fmt.Sprintf("%s.Item(ctx, %s)", of.code, key.code), func() (bridge.Object, error) {
			return of.object().Item(e.ctx, key.arg)
		})
	case syntax.Operator:
		return e.operate(hint, x)
	}
	return e.container(hint, x.Kind, e.arguments(x.Parts))
}

func (e *evaluator) container(hint string, kind syntax.Kind, items []*value) *value {
	args, code := spread(items)
	code = strings.TrimPrefix(code, ", ")
	list := &value{arg: args, code: "[]any{" + code + "}", kind: "list"}
	switch kind {
	case syntax.Slice:
		return &value{arg: bridge.Span(args[0], args[1], args[2]), code: "bridge.Span(" + code + ")"}
	case syntax.Tuple:
		return &value{arg: bridge.Tuple(args...), code: "bridge.Tuple(" + code + ")", kind: "tuple"}
	case syntax.Set:
		return e.callPath(hint, "set", list)
	case syntax.Dict: // a Go map would lose the order
		return e.callPath(hint, "dict", list)
	}
	return list
}

func (e *evaluator) call(hint string, callee *syntax.Expr, operands []*syntax.Expr) *value {
	method, begin, suffix := "__call__", "Call(ctx", ""
	if callee.Kind == syntax.Attribute {
		method, begin, suffix = callee.Text, fmt.Sprintf("CallMethod(ctx, %q", callee.Text), "."+callee.Text
		callee = callee.Parts[0]
	}
	on := e.evaluate("", callee)
	if on.path != "" && !strings.HasPrefix(suffix, ".__") { // the policy allows no operator method in a dotted name
		defer e.explain(on.path)
		return e.callPath(hint, on.path+suffix, e.arguments(operands)...)
	}
	on = e.object("", on)
	args, code := spread(e.arguments(operands))
	return e.step(hint, fmt.Sprintf("%s.%s%s)", on.code, begin, code), func() (bridge.Object, error) {
		return on.object().CallMethod(e.ctx, method, args...)
	})
}

func (e *evaluator) operate(hint string, x *syntax.Expr) *value {
	if x.Text == "in" {
		item, of := e.argument("", x.Parts[0]), e.receiver(x.Parts[1])
		found := &value{kind: "bool"}
		if e.err == nil {
			found.arg, e.err = of.object().Contains(e.ctx, item.arg)
		}
		if e.err == nil {
			found.code = e.into.call(cmp.Or(hint, "found"), fmt.Sprintf("%s.Contains(ctx, %s)", of.code, item.code))
		}
		return found
	}
	left := e.receiver(x.Parts[0])
	args, code := spread(e.arguments(x.Parts[1:]))
	return e.step(hint, fmt.Sprintf("%s.Op(ctx, %q%s)", left.code, x.Text, code), func() (bridge.Object, error) {
		return left.object().Op(e.ctx, x.Text, args...)
	})
}
