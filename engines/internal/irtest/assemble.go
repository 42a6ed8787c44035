// Package irtest writes programs for tests.
package irtest

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type object = map[string]any

var word = regexp.MustCompile(`"(\\.|[^"\\])*"|[;\n]|[^\s;]+`)

// MIR assembles the compiler's MIR JSON from statements, each ended by a newline or a semicolon:
//
//	func NAME PARAM...          starts a function, and its block 0; main is implied
//	N:                          starts block N
//	box NAME FIELD...           declares a user type
//	[DST =] OP OPERAND...       an instruction, where numbers are registers or blocks
//
// The operand of const is JSON. In place of a register, #JSON makes a constant there.
func MIR(source string) []byte {
	a := &assembler{boxes: []object{}, temporary: 1 << 30}
	var statement []string
	for _, w := range append(word.FindAllString(strings.ReplaceAll(source, `#"`, `# "`), -1), ";") {
		switch last := len(statement) - 1; {
		case w == ";" || w == "\n":
			if statement != nil {
				a.statement(statement)
			}
			statement = nil
		case last >= 0 && statement[last] == "#":
			statement[last] += w
		default:
			statement = append(statement, w)
		}
	}
	text, err := json.Marshal(object{"schema_version": "1.0", "functions": a.funcs, "user_box_decls": a.boxes})
	if err != nil {
		panic(err)
	}
	return text
}

type assembler struct {
	funcs, boxes []object
	block        object
	temporary    int
}

func (a *assembler) statement(words []string) {
	switch id, isLabel := strings.CutSuffix(words[0], ":"); {
	case words[0] == "box":
		a.boxes = append(a.boxes, object{"name": words[1], "fields": words[2:]})
	case words[0] == "func":
		a.funcs = append(a.funcs, object{"name": words[1], "params": a.registers(words[2:]), "blocks": []object{}})
		a.open("0")
	case a.funcs == nil:
		a.statement([]string{"func", "main"})
		a.statement(words)
	case isLabel:
		if a.open(id); len(words) > 1 {
			a.statement(words[1:])
		}
	case len(words) > 2 && words[1] == "=":
		inst := a.instruction(words[2], words[3:])
		inst["dst"] = json.Number(words[0])
		a.add(inst)
	default:
		a.add(a.instruction(words[0], words[1:]))
	}
}

func (a *assembler) open(id string) {
	f := a.funcs[len(a.funcs)-1]
	a.block = object{"id": json.Number(id), "instructions": []object{}}
	f["blocks"] = append(f["blocks"].([]object), a.block)
}

func (a *assembler) add(inst object) {
	a.block["instructions"] = append(a.block["instructions"].([]object), inst)
}

func (a *assembler) registers(words []string) []json.Number {
	numbers := []json.Number{}
	for _, w := range words {
		if literal, ok := strings.CutPrefix(w, "#"); ok {
			a.temporary++
			w = strconv.Itoa(a.temporary)
			a.statement([]string{w, "=", "const", literal})
		}
		numbers = append(numbers, json.Number(w))
	}
	return numbers
}

// layouts give each op's members: a text, a number, or the remaining numbers.
var layouts = map[string]string{
	"copy": "src", "select": "cond then_val else_val", "jump": "target", "branch": "cond then else", "ret": "value",
	"load": "ptr", "store": "ptr value", "barrier": "'kind ptr", "safepoint": "", "nop": "",
	"unop": "'operation src", "typeop": "'operation 'target_type src", "newbox": "'type *args",
	"call": "'func *args", "externcall": "'func *args", "boxcall": "'method box *args",
	"field_get": "'field box", "field_set": "'field box value",
}

func (a *assembler) instruction(op string, operands []string) object {
	inst := object{"op": op}
	layout, known := layouts[op]
	switch {
	case op == "const":
		inst["value"] = json.RawMessage(operands[0])
	case op == "phi": // VALUE BLOCK VALUE BLOCK ...
		inst["incoming"] = slices.Collect(slices.Chunk(a.registers(operands), 2))
	case !known:
		inst["op"], inst["operation"], layout = "binop", op, "lhs rhs"
		if slices.Contains([]string{"==", "!=", "<", "<=", ">", ">="}, op) {
			inst["op"] = "compare"
		}
	}
	for i, key := range strings.Fields(layout) {
		switch {
		case key[0] == '*':
			inst[key[1:]] = a.registers(operands[i:])
		case key[0] == '\'':
			inst[key[1:]] = operands[i]
		case i < len(operands):
			inst[key] = a.registers(operands[i : i+1])[0]
		}
	}
	return inst
}
