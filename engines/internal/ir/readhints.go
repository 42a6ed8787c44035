package ir

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/rawjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The compiler's instructions leave out two things that only its hints give. The
// reader writes both into the instructions, so every format keeps them.

// retypeConstants gives integer constants the types that a function's
// metadata.value_types has for their registers: the compiler writes a bool as the
// i64 0 or 1. The types of other registers are inferred, and often wrong, as when
// a sum of strings is an i64. Upstream's VM goes by the values there, and so do we.
func retypeConstants(f *Func, valueTypes rawjson.Value) {
	types := map[uint32]string{}
	for key, declared := range valueTypes.Members() {
		register, _ := key.Text()
		if n, err := strconv.ParseUint(register, 10, 32); err == nil {
			if name := TypeName(declaredType(declared)); name == TypeBool || name == TypeFloat {
				types[uint32(n)] = name
			}
		}
	}
	for _, b := range f.Blocks {
		for i := range b.Insts {
			in := &b.Insts[i]
			switch n, isInt := in.Value.Int(); {
			case !isInt || len(in.Defs) == 0:
			case types[in.Defs[0]] == TypeBool && (n == 0 || n == 1):
				in.Value = tnkvalue.Bool(n == 1)
			case types[in.Defs[0]] == TypeFloat && -1<<53 <= n && n <= 1<<53:
				in.Value = tnkvalue.Float(float64(n))
			}
		}
	}
}

// declaredType returns the name of a type that is given as text, or as an object with box_type or kind.
func declaredType(declared rawjson.Value) string {
	if declared.IsObject() {
		declared = declared.Get("box_type", "kind")
	}
	name, _ := declared.Text()
	return name
}

// callsPlugin reports whether a callee is a method of a type that the compiler
// knew, and that is neither a builtin value nor the module's own.
func (r *jsonReader) callsPlugin(callee rawjson.Value) bool {
	certainty, _ := callee.Get("certainty").Text()
	box, _ := callee.Get("box_name").Text()
	_, builtin := typeNames[strings.ToLower(box)]
	return certainty == "Known" && box != "" && box != "RuntimeDataBox" && !builtin && !r.boxes[box]
}

// dropRepeatedReceivers removes the copy of the receiver that the compiler puts
// before the arguments of these calls. For other boxes the VM can tell at run time,
// from the method's parameters, but a plugin need not declare any.
func dropRepeatedReceivers(f *Func, calls []Place) {
	if calls == nil {
		return
	}
	sources := map[uint32]uint32{}
	for _, b := range f.Blocks {
		for i := range b.Insts {
			if in := &b.Insts[i]; in.Op == Copy && len(in.Defs) == 1 {
				sources[in.Defs[0]] = in.Args[0]
			}
		}
	}
	var original func(register uint32) uint32
	original = func(register uint32) uint32 {
		source, copied := sources[register]
		if !copied {
			return register
		}
		delete(sources, register) // so that a cycle of copies ends
		sources[register] = original(source)
		return sources[register]
	}
	for _, at := range calls {
		if in := at.Inst(); len(in.Args) > 1 && original(in.Args[0]) == original(in.Args[1]) {
			in.Args = slices.Delete(in.Args, 1, 2)
		}
	}
}
