package ir

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The externs that Core-13 has in place of NewBox, Load and Store.
const (
	BoxNew   = "env.box.new"
	localGet = "env.local.get"
	localSet = "env.local.set"
)

// ops are keyed by names in lower case with no underscore, which both dialects share.
var ops = func() map[string]Op {
	ops := map[string]Op{
		"ret": Return, "unop": Unary, "mircall": Call,
		"keepalive": Nop, "releasestrong": Nop, "debug": Nop, "debuglog": Nop,
	}
	for op, s := range slices.Backward(shapes[:]) {
		ops[strings.ToLower(s.name)] = Op(op)
	}
	return ops
}()

var typeOps = map[string]Op{"check": Check, "is": Check, "cast": Cast, "as": Cast}

func (r *jsonReader) instruction(v rawjson.Value) Inst {
	name := r.text(v, "op", "term")
	op, ok := ops[strings.ReplaceAll(strings.ToLower(name), "_", "")]
	if !ok {
		r.fail(fault.IR, "the op %.40q is not supported", name)
	}
	switch op {
	case Check:
		if op, ok = typeOps[strings.ToLower(r.text(v, operation...))]; !ok {
			r.fail(fault.IR, "a TypeOp is check or cast, got %s", v.Get(operation...))
		}
	case Call:
		return r.call(v)
	}
	in := r.shaped(op, v)
	switch op {
	case Const:
		in.Value = r.constant(v)
	case Phi:
		r.phi(&in, v)
	case Return:
		in.Args = r.optional(v, "value")
	case Extern:
		return extern(in)
	case LoopBranch:
		for _, signal := range []string{SignalNext, SignalBreak} {
			if target := r.optional(v, "on"+signal); target != nil {
				in.Name, in.Targets = in.Name+signal, append(in.Targets, target...)
			}
		}
	}
	return in
}

// shaped reads the members that an op's shape lists.
func (r *jsonReader) shaped(op Op, v rawjson.Value) Inst {
	in, s := Inst{Op: op}, &shapes[op]
	if s.dst {
		in.Defs = r.optional(v, "dst")
	} else if s.defs != nil {
		in.Defs = r.numbers(v, s.defs...)
	}
	if s.label != nil {
		in.Name = r.text(v, s.label...)
		if name, ok := s.labels[strings.ToLower(in.Name)]; ok {
			in.Name = name
		}
	}
	if s.id != nil && !in.returns() {
		in.ID = r.member(v, s.id...)
	}
	for _, reg := range s.regs {
		in.Args = append(in.Args, r.member(v, reg...))
	}
	if s.list != nil {
		in.Args = append(in.Args, r.numbers(v, s.list...)...)
	}
	for _, target := range s.targets {
		in.Targets = append(in.Targets, r.member(v, target))
	}
	return in
}

// returns reports whether in is the Return signal, which belongs to the function and names no loop.
func (in *Inst) returns() bool { return in.Op == LoopSignal && in.Name == SignalReturn }

func extern(in Inst) Inst {
	switch in.Name, _ = SplitArity(in.Name); {
	case in.Name == localGet && len(in.Args) == 1:
		return Inst{Op: Load, Defs: in.Defs, ID: in.Args[0]}
	case in.Name == localSet && len(in.Args) == 2:
		return Inst{Op: Store, ID: in.Args[0], Args: in.Args[1:]}
	}
	return in
}

func (r *jsonReader) call(v rawjson.Value) Inst {
	defs := r.optional(v, "dst")
	if inner := v.Get("mir_call"); inner != nil {
		v = inner
	}
	callee := v.Get("callee")
	if !callee.IsObject() {
		if v.Get("func").IsNumber() && callee == nil {
			return r.shaped(CallNamed, v)
		}
		return Inst{Op: Call, Defs: defs, Name: r.text(v, "callee", "func", "name"), Args: r.numbers(v, "args")}
	}
	in := Inst{Defs: defs, Args: r.numbers(v, "args")}
	switch kind := r.text(callee, "type"); kind {
	case "Global", "ModuleFunction":
		in.Op, in.Name = Call, r.text(callee, "name")
	case "Extern":
		in.Op, in.Name = Extern, r.text(callee, "name")
		return extern(in)
	case "Constructor":
		in.Op, in.Name = NewBox, r.text(callee, "name", "box_type", "box_name")
	case "Method":
		return r.method(in, callee)
	default:
		r.fail(fault.IR, "a callee of type %.40q is not supported", kind)
	}
	return in
}

// method reads a method call. With no receiver it is a static call, unless the
// module lacks that function and the first argument can be the receiver.
func (r *jsonReader) method(in Inst, callee rawjson.Value) Inst {
	in.Op, in.Name = BoxCall, r.text(callee, "name", "method")
	if receiver := r.optional(callee, "receiver"); receiver != nil {
		in.Args = append(receiver, in.Args...)
		if r.callsPlugin(callee) {
			r.pluginCalls = append(r.pluginCalls, r.at)
		}
		return in
	}
	box, _ := callee.Get("box_name").Text()
	static := box + "." + in.Name
	defined := r.functions[static] || r.functions[fmt.Sprintf("%s/%d", static, len(in.Args))]
	if defined || len(in.Args) == 0 || callee.Has("receiver") && !strings.HasSuffix(box, "Box") {
		in.Op, in.Name = Call, static
	}
	return in
}

func (r *jsonReader) phi(in *Inst, v rawjson.Value) {
	for input := range r.array(v, "incoming", "values").Items() {
		pair := []rawjson.Value{input.Get("value"), input.Get("pred", "block")}
		if input.IsArray() {
			pair = pair[:0]
			for item := range input.Items() {
				if pair = append(pair, item); len(pair) > 2 {
					break
				}
			}
		}
		if len(pair) != 2 {
			r.fail(fault.IR, "an input of a Phi is [value, block], got %s", input)
			return
		}
		in.Args = append(in.Args, r.number(pair[0], "the value of a Phi's input"))
		in.Targets = append(in.Targets, r.number(pair[1], "the block of a Phi's input"))
	}
}

func (r *jsonReader) constant(v rawjson.Value) tnkvalue.Value {
	literal, declared := v.Get("value"), v.Get("ty", "type")
	if literal.IsObject() {
		literal, declared = literal.Get("value"), literal.Get("type")
	}
	kind := declaredType(declared)
	if declared == nil {
		kind = bareKind(literal)
	}
	switch TypeName(kind) {
	case TypeVoid:
		if declared != nil || v.Has("value") && !v.Get("value").IsObject() {
			return tnkvalue.None()
		}
	case TypeInt:
		if n, ok := literal.Int(); ok {
			return tnkvalue.Int(n)
		}
	case TypeFloat:
		if f, err := strconv.ParseFloat(string(literal), 64); err == nil {
			return tnkvalue.Float(f)
		}
	case TypeString:
		if text, ok := literal.Text(); ok {
			return tnkvalue.String(text)
		}
	case TypeBool:
		word := strings.Trim(string(literal), `"`)
		if f, err := strconv.ParseFloat(word, 64); err == nil {
			return tnkvalue.Bool(f != 0)
		} else if word == "true" || word == "false" {
			return tnkvalue.Bool(word == "true")
		}
	}
	r.fail(fault.IR, "%s is not a constant of type %.40q", literal, kind)
	return tnkvalue.None()
}

func bareKind(literal rawjson.Value) string {
	switch {
	case literal == nil:
		return "void"
	case literal.IsText():
		return "string"
	case !literal.IsNumber():
		return "bool"
	case strings.ContainsAny(string(literal), ".eE"):
		return "f64"
	}
	return "i64"
}

// The builtin types, as messages name them.
const (
	TypeInt     = "IntegerBox"
	TypeFloat   = "FloatBox"
	TypeBool    = "BoolBox"
	TypeString  = "StringBox"
	TypeVoid    = "void"
	TypeArray   = "ArrayBox"
	TypeMap     = "MapBox"
	TypeUnknown = "unknown" // which every value is
)

var typeNames = spellings(TypeInt+" integer int i64", TypeFloat+" float f64", TypeBool+" bool boolean i1",
	TypeString+" string str", TypeVoid+" null none", TypeArray+" array", TypeMap, TypeUnknown)

// TypeName returns the one name of a builtin type that has several. Any other name stays as it is.
func TypeName(name string) string {
	if known, ok := typeNames[strings.ToLower(name)]; ok {
		return known
	}
	return name
}
