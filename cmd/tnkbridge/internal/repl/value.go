package repl

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// A value is the result of an expression, and the Go code that gives it.
type value struct {
	arg  any // a bridge.Object, or what the bridge converts
	code string
	// kind is the builtin that makes an Object of arg. It is empty if arg is one, or can only be an argument.
	kind string
	// path is a dotted name that has not been looked up. Calling it takes one round trip and no import.
	path string
}

func literal(x any) *value {
	switch x := x.(type) {
	case bool:
		return &value{arg: x, code: fmt.Sprint(x), kind: "bool"}
	case int:
		return &value{arg: x, code: fmt.Sprint(x), kind: "int"}
	case float64:
		code := fmt.Sprint(x)
		if !strings.ContainsAny(code, ".e") {
			code += ".0"
		}
		return &value{arg: x, code: code, kind: "float"}
	case string:
		return &value{arg: x, code: strconv.Quote(x), kind: "str"}
	case []byte:
		return &value{arg: x, code: fmt.Sprintf("[]byte(%q)", x), kind: "bytes"}
	}
	return &value{code: "nil"}
}

func (v *value) isObject() bool {
	_, ok := v.arg.(bridge.Object)
	return ok
}

func (v *value) object() bridge.Object {
	o, _ := v.arg.(bridge.Object)
	return o
}

func (v *value) isNone() bool {
	return v.path == "" && (v.arg == nil || (v.isObject() && v.object().IsNone()))
}

// isScalar reports whether v is a Go value that nothing can change, so that a variable may keep it in Go.
func (v *value) isScalar() bool {
	switch v.arg.(type) {
	case nil, bool, int, float64, string, []byte:
		return v.path == ""
	}
	return false
}

func (v *value) typeName() string {
	switch {
	case v.path != "":
		return "module"
	case v.kind != "":
		return v.kind
	}
	return v.object().Type()
}

// spread returns values as arguments, and as code that has a comma before each.
func spread(values []*value) (args []any, code string) {
	args = make([]any, len(values))
	for i, v := range values {
		args[i], code = v.arg, code+", "+v.code
	}
	return args, code
}
