package ir

import (
	"bytes"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
)

// jsonSchema is the version of the Core-13 and Loop JSON.
const jsonSchema = 1

// Read reads and verifies a module in any format: MIR JSON, Core-13 JSON, Loop JSON or bin.
func Read(data []byte) (m *Module, err error) {
	if IsBin(data) {
		m, err = readBin(data)
	} else {
		m, err = readJSON(data)
	}
	if err == nil {
		err = m.verify()
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// FormOf returns the form that a module claims, without reading the rest of it.
func FormOf(data []byte) string {
	if IsBin(data) {
		r := &binReader{rest: data[len(binMagic):]}
		if r.number() == binVersion && r.text() == Loop {
			return Loop
		}
		return Core13
	}
	root, _ := parseJSON(data)
	if form, _ := root.Get("ir").Text(); form == Loop {
		return Loop
	}
	return Core13
}

func parseJSON(data []byte) (rawjson.Value, error) {
	data, _ = io.ReadAll(rawjson.Decoded(bytes.NewReader(data))) // which replaces what it cannot decode
	return rawjson.Parse(data)
}

// A readState is what both readers keep: their first error, and the count against MaxItems.
type readState struct {
	err   error
	items int
}

func (s *readState) fail(code, format string, args ...any) {
	if s.err == nil {
		s.err = fault.New(code, format, args...)
	}
}

// countItem counts one more item, and reports whether reading may go on.
func (s *readState) countItem() bool {
	if s.items++; s.items > MaxItems {
		s.fail(fault.Limit, "the module has more than %d instructions, blocks and other items", MaxItems)
	}
	return s.err == nil
}

type jsonReader struct {
	readState
	functions, boxes map[string]bool // the names that the module defines

	// These are of the function that is being read.
	at          Place
	pluginCalls []Place
}

func readJSON(data []byte) (*Module, error) {
	root, err := parseJSON(data)
	if err != nil {
		return nil, fault.New(fault.IR, "%v", err)
	}
	r := &jsonReader{functions: map[string]bool{}, boxes: map[string]bool{}}
	m := &Module{Form: r.form(root)}
	m.Name, _ = root.Get("name").Text()
	funcs := root.Get("funcs", "functions")
	if !funcs.IsArray() {
		if kind, _ := root.Get("kind").Text(); kind == "Program" {
			r.fail(fault.IR, "this is a syntax tree (kind \"Program\"), not MIR; emit it with --emit-mir-json")
		}
		r.fail(fault.IR, `a module is an object with a list of "functions" or "funcs"`)
	}
	for decl := range r.array(root, "user_box_decls").Items() {
		if r.countItem() {
			box := r.box(decl)
			m.Boxes, r.boxes[box.Name] = append(m.Boxes, box), true
		}
	}
	for f := range funcs.Items() {
		if r.countItem() {
			name := r.functionName(f)
			box, _, _ := strings.Cut(name, ".")
			r.functions[name], r.boxes[box] = true, true
		}
	}
	for f := range funcs.Items() {
		if r.err == nil {
			m.Funcs = append(m.Funcs, r.function(f))
		}
	}
	return m, r.err
}

// form returns the form that a module declares, if its version is one that this release knows.
func (r *jsonReader) form(root rawjson.Value) string {
	schema := root.Get("schema")
	if n, isInt := schema.Int(); schema != nil && !isInt {
		r.fail(fault.IR, `"schema" must be an integer, got %s`, schema)
	} else if schema != nil && n != jsonSchema {
		r.fail(fault.Version, "the module has schema %s, and this release reads schema %d", schema, jsonSchema)
	}
	if version := root.Get("schema_version"); version != nil {
		if major, _, _ := strings.Cut(strings.Trim(string(version), `"`), "."); major != "0" && major != "1" {
			r.fail(fault.Version, "the module has schema_version %s, and this release reads 1.x", version)
		}
	}
	declared := root.Get("ir")
	form, _ := declared.Text()
	switch {
	case declared == nil:
		return Core13
	case form != Core13 && form != Loop:
		r.fail(fault.IR, `"ir" is "core13" or "loop", got %s`, declared)
	case form == Loop && schema == nil:
		r.fail(fault.IR, `a Loop module needs "schema": %d`, jsonSchema)
	}
	return form
}

func (r *jsonReader) box(decl rawjson.Value) Box {
	box := Box{Name: r.text(decl, "name")}
	for field := range r.array(decl, "fields", "field_decls").Items() {
		if field.IsObject() {
			field = field.Get("name")
		}
		name, ok := field.Text()
		if !ok {
			r.fail(fault.IR, "a field of box %.200q has no name", box.Name)
		}
		if r.countItem() {
			box.Fields = append(box.Fields, name)
		}
	}
	return box
}

func (r *jsonReader) functionName(v rawjson.Value) string {
	if v.Get("name") == nil {
		return "main"
	}
	return r.text(v, "name")
}

func (r *jsonReader) function(v rawjson.Value) *Func {
	f := &Func{Name: r.functionName(v)}
	f.Ret, _ = v.Get("ret").Text()
	f.Params, r.pluginCalls = r.params(v, f.Name), nil
	for block := range r.array(v, "blocks").Items() {
		b := &Block{ID: r.number(block.Get("id"), "a block's id")}
		insts := r.array(block, "inst", "instructions")
		if !r.countItem() {
			break
		}
		for inst := range insts.Items() {
			r.add(b, inst)
		}
		if term := block.Get("term"); term != nil {
			r.add(b, term)
		}
		if r.err != nil {
			r.err = fault.At(r.err, f.Name, b.ID, len(b.Insts))
			return nil
		}
		f.Blocks = append(f.Blocks, b)
	}
	if r.err != nil {
		r.err = fault.In(r.err, f.Name)
		return nil
	}
	retypeConstants(f, v.Get("metadata").Get("value_types"))
	dropRepeatedReceivers(f, r.pluginCalls)
	return f
}

func (r *jsonReader) add(b *Block, v rawjson.Value) {
	if !r.countItem() {
		return
	}
	r.at = Place{b, len(b.Insts)}
	if in := r.instruction(v); r.err == nil {
		b.Insts = append(b.Insts, in)
	}
}

// params reads a function's parameters. One that gives no register has that of its position.
func (r *jsonReader) params(v rawjson.Value, name string) (params []uint32) {
	list := r.array(v, "params")
	if list == nil {
		_, arity := SplitArity(name)
		for len(params) < arity && r.countItem() {
			params = append(params, uint32(len(params)))
		}
	}
	for param := range list.Items() {
		switch id := param.Get("id", "reg"); {
		case !r.countItem():
		case id != nil:
			params = append(params, r.number(id, "a parameter"))
		case param.IsObject() || param.IsText():
			params = append(params, uint32(len(params)))
		default:
			params = append(params, r.number(param, "a parameter"))
		}
	}
	return params
}

// SplitArity cuts the "/N" from a name. Without one, the arity is -1.
func SplitArity(name string) (bare string, arity int) {
	if slash := strings.LastIndexByte(name, '/'); slash >= 0 {
		if n, err := strconv.ParseUint(name[slash+1:], 10, 31); err == nil {
			return name[:slash], int(n)
		}
	}
	return name, -1
}

func (r *jsonReader) number(v rawjson.Value, what string) uint32 {
	n, ok := v.Int()
	if !ok || n < 0 || n > math.MaxUint32 {
		r.fail(fault.IR, "%s must be a number from 0 to %d, got %s", what, uint32(math.MaxUint32), v)
	}
	return uint32(n)
}

func (r *jsonReader) member(v rawjson.Value, spellings ...string) uint32 {
	return r.number(v.Get(spellings...), `"`+spellings[0]+`"`)
}

func (r *jsonReader) optional(v rawjson.Value, key string) []uint32 {
	if v.Get(key) == nil {
		return nil
	}
	return one(r.member(v, key))
}

func (r *jsonReader) numbers(v rawjson.Value, spellings ...string) (list []uint32) {
	for item := range r.array(v, spellings...).Items() {
		list = append(list, r.number(item, `each of "`+spellings[0]+`"`))
	}
	return list
}

// array returns a member that is a list if it is there.
func (r *jsonReader) array(v rawjson.Value, spellings ...string) rawjson.Value {
	list := v.Get(spellings...)
	if list != nil && !list.IsArray() {
		r.fail(fault.IR, "%q must be a list, got %s", spellings[0], list)
	}
	return list
}

func (r *jsonReader) text(v rawjson.Value, spellings ...string) string {
	member := v.Get(spellings...)
	text, ok := member.Text()
	if !ok {
		r.fail(fault.IR, "%q must be a string, got %s", spellings[0], member)
	}
	return text
}
