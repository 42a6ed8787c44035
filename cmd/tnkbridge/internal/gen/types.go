package gen

import (
	"fmt"
	"slices"
	"strings"
)

// A way is the direction in which a value travels, on which its Go type depends.
type way int

const (
	in   way = iota // an argument
	out             // a result
	both            // a field
)

const objectType = "bridge.Object"

var scalars = map[string]string{
	"bool": "bool", "int": "int", "float": "float64", "complex": "complex128", "str": "string",
	"bytes": "[]byte", "time": "time.Time", "duration": "time.Duration",
}

// resultType is goType for a whole result, which stays in Python if it has no type.
func (w *writer) resultType(h hint) string {
	if t := w.goType(h, out); t != "any" {
		return t
	}
	return objectType
}

func (w *writer) goType(h hint, way way) string {
	arg := func(i int) string { return w.goType(h.Args[i], way) }
	switch h.Kind {
	case "named":
		if c := w.classes[h.Name]; c.Kind != "exception" && (c.Kind != "protocol" || way == out) {
			return c.goName
		}
	case "array":
		return "bridge.Array[" + h.Name + "]"
	case "optional":
		if t := arg(0); t == "any" || strings.HasPrefix(t, "func(") || (way == out && isNilable(t)) {
			return t
		}
		return "*" + arg(0)
	case "iterable", "list":
		// A []any would turn away a []float64.
		if (h.Kind == "list" || way == in) && (way != in || arg(0) != "any") {
			return "[]" + arg(0)
		}
	case "vartuple":
		if way == out {
			return "[]" + arg(0)
		}
		return "Tuple[" + arg(0) + "]"
	case "tuple":
		return fmt.Sprintf("[%d]%s", len(h.Args), w.goType(itemOf(h), way))
	case "set":
		if w.isKey(h.Args[0]) {
			return "map[" + arg(0) + "]struct{}"
		}
	case "dict":
		if w.isKey(h.Args[0]) {
			return "map[" + arg(0) + "]" + arg(1)
		}
	case "callable":
		if way == in {
			return w.funcType(h)
		}
	}
	if t, ok := scalars[h.Kind]; ok {
		return t
	}
	return "any"
}

// itemOf returns the type that all of a tuple's items have.
func itemOf(tuple hint) hint {
	if slices.ContainsFunc(tuple.Args, func(h hint) bool { return fmt.Sprint(h) != fmt.Sprint(tuple.Args[0]) }) {
		return hint{Kind: "any"}
	}
	return tuple.Args[0]
}

func isNilable(goType string) bool {
	return goType == "any" || slices.ContainsFunc([]string{"*", "[]", "map[", "func(", "Tuple["}, func(prefix string) bool {
		return strings.HasPrefix(goType, prefix)
	})
}

func (w *writer) isKey(h hint) bool {
	if h.Kind == "tuple" {
		return w.isKey(itemOf(h))
	}
	return slices.Contains([]string{"bool", "int", "float", "str"}, h.Kind) || (h.Kind == "named" && w.classes[h.Name].Kind == "enum")
}

// funcType returns the type of a callback. The bridge calls that directly, so
// it is any if an argument or the result would need the support code.
func (w *writer) funcType(h hint) string {
	params, result := h.Args[:len(h.Args)-1], h.Args[len(h.Args)-1]
	var types []string
	for _, p := range params {
		if w.holdsHandle(p, out) {
			return "any"
		}
		types = append(types, w.resultType(p))
	}
	results := "error"
	if result.Kind != "none" {
		results = "(" + w.goType(result, in) + ", error)"
	}
	if w.reaches(result, in, func(h hint) bool {
		return h.Kind == "vartuple" || (h.Kind == "named" && w.classes[h.Name].Kind != "dict")
	}) {
		return "any"
	}
	return "func(" + strings.Join(types, ", ") + ") " + results
}

// reaches reports whether the Go type of h has a part for which is holds, at any depth.
func (w *writer) reaches(h hint, from way, is func(hint) bool) bool {
	seen := map[string]bool{}
	var visit func(hint, way) bool
	visit = func(h hint, way way) bool {
		switch {
		case w.goType(h, way) == "any" || seen[h.Name]:
			return false
		case is(h):
			return true
		case h.Kind == "tuple":
			return visit(itemOf(h), way)
		case h.Kind == "named":
			seen[h.Name] = true
			return slices.ContainsFunc(w.classes[h.Name].Fields, func(f param) bool { return visit(f.Type, both) })
		}
		return slices.ContainsFunc(h.Args, func(arg hint) bool { return visit(arg, way) })
	}
	return visit(h, from)
}

// holdsHandle reports whether the Go type of h has a class's type in it, which the bridge cannot fill.
func (w *writer) holdsHandle(h hint, way way) bool {
	return w.reaches(h, way, func(h hint) bool { return h.Kind == "named" && w.classes[h.Name].isHandle() })
}

// decoder returns an expression for the pyDecoder that makes the Go type of h.
func (w *writer) decoder(h hint, way way) string {
	t := w.goType(h, way)
	if !w.holdsHandle(h, way) {
		return "pyCopy[" + t + "]"
	}
	switch h.Kind {
	case "named":
		if w.classes[h.Name].isHandle() {
			return "pyWrap[" + t + "]"
		}
		return "pyDecode" + t
	case "optional":
		if t == w.goType(h.Args[0], way) {
			return w.decoder(h.Args[0], way)
		}
		return "pyPointer(" + w.decoder(h.Args[0], way) + ")"
	case "dict":
		return "pyMap[" + w.goType(h.Args[0], way) + "](" + w.decoder(h.Args[1], way) + ")"
	case "tuple":
		return "pyArray[" + t + "](" + w.decoder(itemOf(h), way) + ")"
	}
	return "pySlice[" + t + "](" + w.decoder(h.Args[0], way) + ")"
}

// fieldHint returns a field's type, which is optional if the key may be
// missing or if the struct would otherwise contain itself.
func (w *writer) fieldHint(owner *class, f param) hint {
	if f.Type.Kind != "optional" && (f.Optional || w.contains(f.Type, owner, map[string]bool{})) {
		return hint{Kind: "optional", Args: []hint{f.Type}}
	}
	return f.Type
}

func (w *writer) contains(h hint, c *class, seen map[string]bool) bool {
	switch {
	case h.Kind == "tuple":
		return w.contains(itemOf(h), c, seen)
	case h.Kind != "named" || seen[h.Name]:
		return false
	}
	seen[h.Name] = true
	return h.Name == c.Path || slices.ContainsFunc(w.classes[h.Name].Fields, func(f param) bool {
		return !f.Optional && w.contains(f.Type, c, seen)
	})
}

// optionType returns a type whose nil means that the argument is left out.
func (w *writer) optionType(p param) string {
	h := p.Type
	if h.Kind == "optional" {
		if p.Default != "None" && p.Default != "" {
			return "any" // nil cannot stand for both None and the default
		}
		h = h.Args[0]
	}
	if t := w.goType(h, in); isNilable(t) {
		return t
	}
	return "*" + w.goType(h, in)
}
