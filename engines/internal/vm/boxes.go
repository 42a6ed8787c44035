package vm

import (
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

// A method is a builtin method or extern. Its signature has a letter for each
// argument: s for a string, i for an integer, and v for any value. Those after
// a ? may be left out. A method's receiver is args[0], and is not in the signature.
type method struct {
	signature string
	run       func(m *machine, args []value) (value, error)
}

// methods holds each builtin method by its name, and then by the kind of its receiver.
var methods = map[string]*[kinds]method{}

// define adds the methods of one kind. A key lists a method's names.
func define(k kind, table map[string]method) {
	for names, body := range table {
		for name := range strings.FieldsSeq(names) {
			if methods[name] == nil {
				methods[name] = new([kinds]method)
			}
			methods[name][k] = body
		}
	}
}

func nothing(*machine, []value) (value, error) { return void, nil }

func init() {
	for k := range kindForeign {
		define(k, map[string]method{
			"toString stringify": {"", func(m *machine, args []value) (value, error) { return m.concat(args[0]) }},
			"birth":              {"?v", nothing},
		})
	}
	define(kindUser, map[string]method{
		"getField": {"s", func(_ *machine, args []value) (value, error) { return args[0].o.field(args[1].o.text), nil }},
		"setField": {"sv", func(m *machine, args []value) (value, error) {
			return void, m.store(args[0].o, args[1].o.text, args[2])
		}},
	})
	console := func(prefix string) method {
		return method{"?v", func(m *machine, args []value) (value, error) {
			if len(args) > 1 && args[1].is(kindVoid) {
				return m.print(&m.result.Stdout, prefix+ir.TypeVoid, nil) // where print writes null
			}
			return m.print(&m.result.Stdout, prefix, args[1:])
		}}
	}
	define(kindConsole, map[string]method{
		"log println": console("[Console LOG] "), "warn": console("[Console WARN] "), "error": console("[Console ERROR] "),
		"clear": {"", console("[Console CLEAR]").run},
	})
}

func (o *object) field(name string) value {
	if v, ok := o.fields[name]; ok {
		return v
	}
	return void
}

func (method *method) accepts(args []value) bool {
	optional := false
	for _, letter := range []byte(method.signature) {
		switch {
		case letter == '?':
			optional = true
		case len(args) == 0:
			return optional
		case letter == 's' && !args[0].is(kindString), letter == 'i' && !args[0].is(kindInt):
			return false
		default:
			args = args[1:]
		}
	}
	return len(args) == 0
}

var signatureWords = strings.NewReplacer("?s", "[string], ", "?i", "[integer], ", "?v", "[value], ",
	"s", "string, ", "i", "integer, ", "v", "value, ")

func (method *method) refusal(name string, args []value) error {
	var got []string
	for _, arg := range args[:min(len(args), 8)] {
		got = append(got, arg.typeName())
	}
	want := strings.TrimSuffix(signatureWords.Replace(method.signature), ", ")
	return fault.New(fault.Type, "%s takes (%s), got (%s)", name, want, strings.Join(got, ", "))
}

// boxCall calls a method of args[0]. Some compilers pass the receiver twice,
// which is taken to be the case when the arguments fit in no other way.
func (m *machine) boxCall(name string, builtin *[kinds]method, args []value) (value, error) {
	receiver := args[0]
	if receiver.is(kindForeign) {
		return m.remoteCall(name, args)
	}
	if receiver.is(kindUser) && name != "getField" && name != "setField" {
		if candidates := m.program.overloads(receiver.o.text, name); candidates != nil {
			index, repeated := m.program.method(candidates, args)
			return value{}, m.enter(m.funcs[index], args[bit(repeated):])
		}
	}
	if builtin == nil || builtin[receiver.o.kind].run == nil {
		return void, noMethod(receiver, name)
	}
	switch method := &builtin[receiver.o.kind]; {
	case method.accepts(args[1:]):
		return method.run(m, args)
	case len(args) > 1 && args[1] == receiver && method.accepts(args[2:]):
		return method.run(m, args[1:])
	default:
		return void, method.refusal(receiver.typeName()+"."+name, args[1:])
	}
}

func noMethod(receiver value, name string) error {
	return fault.New(fault.NoMethod, "%.200s has no method %.200q", receiver.typeName(), name)
}

// field is a FieldGet or FieldSet, which are getField and setField by another name.
func (m *machine) field(at *site, args []value) (value, error) {
	name := "getField"
	switch {
	case at.Op == ir.FieldSet && args[0].is(kindUser):
		return void, m.store(args[0].o, at.Name, args[1])
	case at.Op == ir.FieldSet:
		name = "setField"
	case args[0].is(kindUser):
		return args[0].o.field(at.Name), nil
	}
	return m.boxCall(name, methods[name], slices.Insert(args, 1, sharedString(at.Name)))
}

// zeros are the boxes that are plain values, as they are when made with no argument.
var zeros = map[string]value{
	ir.TypeInt: integer(0), ir.TypeFloat: float(0), ir.TypeBool: boolean(false), ir.TypeString: sharedString(""),
	"NullBox": void, "VoidBox": void,
}

func (m *machine) newBox(typeName string, args []value) (value, error) {
	if zero, ok := zeros[typeName]; ok {
		switch {
		case len(args) == 0:
			return zero, nil
		case args[0].is(zero.o.kind):
			return args[0], nil
		case zero.is(kindString):
			return m.concat(args[0])
		case zero.is(kindFloat) && args[0].is(kindInt):
			return float(float64(args[0].n)), nil
		case zero.is(kindBool) && args[0].is(kindInt): // which is how the compiler writes a bool
			return boolean(args[0].n != 0), nil
		}
		return void, fault.New(fault.Type, "cannot make a %s from %s", typeName, args[0].typeName())
	}
	switch typeName {
	case ir.TypeArray:
		return m.newArray(0)
	case ir.TypeMap:
		return m.newTable(kindMap, ir.TypeMap)
	case "ConsoleBox":
		return value{o: &object{kind: kindConsole, text: "ConsoleBox"}}, m.charge(objectSize)
	}
	class := m.program.classes[typeName]
	if class == nil {
		return m.remoteNew(typeName, args)
	}
	box, err := m.newTable(kindUser, typeName)
	for i := 0; i < len(class.fields) && err == nil; i++ {
		err = m.store(box.o, class.fields[i], void)
	}
	return box, err
}
