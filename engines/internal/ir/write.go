package ir

import (
	"fmt"
	"strconv"

	"github.com/tnkbridge/tnkbridge/internal/plainjson"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

var constantTypes = map[tnkvalue.Kind]string{
	tnkvalue.KindNone: "void", tnkvalue.KindBool: "bool", tnkvalue.KindInt: "i64",
	tnkvalue.KindFloat: "f64", tnkvalue.KindString: "string",
}

// JSON returns the module as Core-13 or Loop JSON, with one instruction to a line.
func (m *Module) JSON() []byte {
	w := &jsonWriter{}
	w.printf(`{"schema": %d`, jsonSchema)
	w.text("ir", m.Form)
	w.text("name", m.Name)
	if len(m.Boxes) > 0 {
		w.printf(`, "user_box_decls": `)
		w.lines("", len(m.Boxes), func(i int) { w.box(m.Boxes[i]) })
	}
	w.printf(`, "funcs": `)
	w.lines("", len(m.Funcs), func(i int) { w.function(m.Funcs[i]) })
	return append(w.out, "}\n"...)
}

type jsonWriter struct{ out []byte }

func (w *jsonWriter) printf(format string, args ...any) { w.out = fmt.Appendf(w.out, format, args...) }

func (w *jsonWriter) text(key, text string) {
	w.printf(`, "%s": %s`, key, rawjson.AppendText(nil, text))
}

func (w *jsonWriter) number(key string, n uint32) { w.printf(`, "%s": %d`, key, n) }

func (w *jsonWriter) numbers(key string, list []uint32) {
	w.row(key, len(list), func(i int) { w.out = strconv.AppendUint(w.out, uint64(list[i]), 10) })
}

// row writes a member that is a list, on one line.
func (w *jsonWriter) row(key string, n int, item func(int)) {
	w.printf(`, "%s": [`, key)
	for i := range n {
		if i > 0 {
			w.printf(", ")
		}
		item(i)
	}
	w.printf("]")
}

// lines writes a list with a line for each item.
func (w *jsonWriter) lines(indent string, n int, item func(int)) {
	w.printf("[")
	for i := range n {
		if i > 0 {
			w.printf(",")
		}
		w.printf("\n%s  ", indent)
		item(i)
	}
	if n > 0 {
		w.printf("\n%s", indent)
	}
	w.printf("]")
}

func (w *jsonWriter) box(box Box) {
	w.printf(`{"name": %s`, rawjson.AppendText(nil, box.Name))
	w.row("fields", len(box.Fields), func(i int) { w.out = rawjson.AppendText(w.out, box.Fields[i]) })
	w.printf("}")
}

func (w *jsonWriter) function(f *Func) {
	w.printf(`{"name": %s`, rawjson.AppendText(nil, f.Name))
	w.numbers("params", f.Params)
	if f.Ret != "" {
		w.text("ret", f.Ret)
	}
	w.printf(`, "blocks": `)
	w.lines("  ", len(f.Blocks), func(i int) { w.block(f.Blocks[i]) })
	w.printf("}")
}

func (w *jsonWriter) block(b *Block) {
	body := b.Insts
	if b.Last().Op.terminates() {
		body = body[:len(body)-1]
	}
	w.printf(`{"id": %d, "inst": `, b.ID)
	w.lines("    ", len(body), func(i int) { w.instruction("op", &body[i]) })
	if len(body) < len(b.Insts) {
		w.printf(`, "term": `)
		w.instruction("term", b.Last())
	}
	w.printf("}")
}

func (w *jsonWriter) instruction(key string, in *Inst) {
	s := &shapes[in.Op]
	w.printf(`{"%s": "%s"`, key, s.name)
	if s.id != nil && !in.returns() {
		w.number(s.id[0], in.ID)
	}
	if s.defs != nil {
		w.numbers(s.defs[0], in.Defs)
	} else if len(in.Defs) > 0 {
		w.number("dst", in.Defs[0])
	}
	if s.label != nil {
		w.text(s.label[0], in.Name)
	}
	for i, reg := range s.regs {
		w.number(reg[0], in.Args[i])
	}
	if s.list != nil {
		w.numbers(s.list[0], in.Args[len(s.regs):])
	}
	for i, target := range s.targets {
		w.number(target, in.Targets[i])
	}
	w.unshaped(in)
	w.printf("}")
}

// unshaped writes the members that an op's shape does not list.
func (w *jsonWriter) unshaped(in *Inst) {
	switch in.Op {
	case Const:
		w.text("ty", constantTypes[in.Value.Kind()])
		w.printf(`, "value": %s`, literal(in.Value))
	case Check:
		w.text("operation", "check")
	case Cast:
		w.text("operation", "cast")
	case Phi:
		w.row("incoming", len(in.Args), func(i int) { w.printf("[%d, %d]", in.Args[i], in.Targets[i]) })
	case Return:
		if len(in.Args) > 0 {
			w.number("value", in.Args[0])
		}
	case LoopBranch:
		for _, signal := range []string{SignalNext, SignalBreak} {
			if target, ok := in.Exit(signal); ok {
				w.number("on"+signal, target)
			}
		}
	}
}

func literal(v tnkvalue.Value) []byte {
	if text, ok := v.Text(); ok {
		return rawjson.AppendText(nil, text)
	}
	text, _ := plainjson.Append(nil, v) // a verified constant is finite
	return text
}
