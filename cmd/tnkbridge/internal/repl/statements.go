package repl

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl/syntax"
)

func (e *evaluator) statement(statement syntax.Statement) {
	switch x := statement.(type) {
	case *syntax.Expr:
		e.show(e.evaluate("", x))
	case syntax.Assign:
		hint := ""
		if x.Target.Kind == syntax.Name {
			hint = x.Target.Text
		}
		e.assign(x.Target, e.argument(hint, x.Value))
	case syntax.Delete:
		e.delete(x.Target)
	case syntax.Import:
		e.importName(x)
	}
}

// do makes a call that has no result.
func (e *evaluator) do(code string, call func() error) {
	if e.err != nil {
		return
	}
	if e.err = call(); e.err == nil {
		e.into.do(code)
	}
}

func (e *evaluator) bind(name string, v *value) {
	if e.err == nil {
		e.vars[name] = v
	}
}

func (e *evaluator) show(v *value) {
	if v.isNone() {
		return
	}
	// Bound first, so that a result is not lost if its repr fails or is interrupted.
	v = e.object("", v)
	if e.bind("_", v); e.err != nil || v.isNone() {
		return
	}
	var text string
	if text, e.err = v.object().Repr(e.ctx); e.err == nil {
		e.into.print(e.into.call("text", v.code+".Repr(ctx)"))
		e.err = e.print(text + "\n")
	}
}

func (e *evaluator) assign(target *syntax.Expr, v *value) {
	switch target.Kind {
	case syntax.Name:
		if !v.isScalar() {
			v = e.object(target.Text, v)
		} else if e.err == nil && v.arg != nil && !e.into.has(v.code) {
			v = &value{arg: v.arg, kind: v.kind, code: e.into.define(target.Text, v.code)}
		}
		e.bind(target.Text, v)
	case syntax.Attribute:
		of := e.receiver(target.Parts[0])
		e.do(fmt.Sprintf("%s.SetAttr(ctx, %q, %s)", of.code, target.Text, v.code), func() error {
			return of.object().SetAttr(e.ctx, target.Text, v.arg)
		})
	case syntax.Index:
		of, key := e.receiver(target.Parts[0]), e.argument("", target.Parts[1])
		e.do(fmt.Sprintf("%s.SetItem(ctx, %s, %s)", of.code, key.code, v.code), func() error {
			return of.object().SetItem(e.ctx, key.arg, v.arg)
		})
	default:
		for i, item := range e.unpack(e.object("", v), len(target.Parts)) {
			e.assign(target.Parts[i], item)
		}
	}
}

func (e *evaluator) unpack(v *value, length int) (items []*value) {
	if e.err != nil {
		return nil
	}
	var iterator bridge.Object
	if iterator, e.err = v.object().Iterator(e.ctx); e.err != nil {
		return nil
	}
	defer iterator.Close()
	var objects []bridge.Object
	objects, _, e.err = bridge.NextBatch[bridge.Object](e.ctx, iterator, length+1) // it may be endless
	for _, o := range objects {
		items = append(items, &value{arg: o})
	}
	e.live = append(e.live, items...)
	switch {
	case e.err != nil:
	case len(items) > length:
		e.err = fmt.Errorf("ValueError: too many values to unpack (expected %d)", length)
	case len(items) < length:
		e.err = fmt.Errorf("ValueError: not enough values to unpack (expected %d, got %d)", length, len(items))
	default:
		name := e.into.call("items", fmt.Sprintf("bridge.As[[%d]bridge.Object](ctx, %s)", length, e.iterable(v)))
		for i, item := range items {
			item.code = fmt.Sprintf("%s[%d]", name, i)
		}
		return items
	}
	return nil
}

// iterable returns the code for what As takes as a sequence, which a str or a dict is not.
func (e *evaluator) iterable(v *value) string {
	if kind := v.typeName(); kind == "tuple" || kind == "list" {
		return v.code
	}
	return e.into.call("iterator", v.code+".Iterator(ctx)")
}

func (e *evaluator) delete(target *syntax.Expr) {
	switch target.Kind {
	case syntax.Name:
		if e.vars[target.Text] == nil {
			e.err = fmt.Errorf("NameError: name '%s' is not defined", target.Text)
		}
		delete(e.vars, target.Text)
	case syntax.Attribute:
		e.callPath("", "delattr", e.receiver(target.Parts[0]), literal(target.Text))
	default:
		of, key := e.receiver(target.Parts[0]), e.argument("", target.Parts[1])
		e.do(fmt.Sprintf("%s.DelItem(ctx, %s)", of.code, key.code), func() error { return of.object().DelItem(e.ctx, key.arg) })
	}
}

func (e *evaluator) importName(x syntax.Import) {
	top, _, _ := strings.Cut(x.Module, ".")
	name := cmp.Or(x.As, x.Name, top)
	if x.Name == "" {
		e.load("", x.Module)
		if x.As == "" {
			x.Module = top
		}
		e.bind(name, &value{path: x.Module})
		return
	}
	e.bind(name, e.member(name, e.load("", x.Module), x.Module+"."+x.Name))
}
