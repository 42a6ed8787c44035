// Package vm compiles a verified module to code over dense registers, and runs it.
//
// The two engines share values, boxes and arithmetic. They differ in control
// flow: Core-13's phis become moves on edges, while Loop is never turned into
// Core-13: its signals carry their values, and its loop.branch dispatches them.
package vm

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

// A Program is a compiled module. It runs one call at a time.
type Program struct {
	module  *ir.Module
	index   map[string]int
	classes map[string]*class
	plain   []*function

	// Events are instructions, compiled only for the mask that asks for them.
	mask   Mask
	traced []*function
}

// A class is a user type.
type class struct {
	fields  []string
	methods map[string][]int // the functions "Type.method" and "Type.method/N"
}

type function struct {
	name   string
	params int // the first slots
	size   int // of its frame, in slots
	// clearsFrame is set if it may read a slot before writing it, so that its frame must start empty.
	clearsFrame bool
	code        []inst
	sites       []site // for each of code
	consts      []value
}

// A site is what an instruction's rare paths need: where it came from, and what was looked up for it.
type site struct {
	*ir.Inst
	block   uint32
	index   int32
	methods *[kinds]method
}

// Compile prepares a module.
func Compile(module *ir.Module) *Program {
	p := &Program{module: module, index: map[string]int{}, classes: map[string]*class{}}
	for _, box := range module.Boxes {
		p.class(box.Name).fields = box.Fields
	}
	for i, f := range module.Funcs {
		p.index[f.Name] = i
		name, _ := ir.SplitArity(f.Name)
		if dot := strings.LastIndexByte(name, '.'); dot > 0 {
			methods := p.class(name[:dot]).methods
			methods[name[dot+1:]] = append(methods[name[dot+1:]], i)
		}
	}
	p.plain = p.compile(0)
	return p
}

func (p *Program) class(name string) *class {
	if p.classes[name] == nil {
		p.classes[name] = &class{methods: map[string][]int{}}
	}
	return p.classes[name]
}

func (p *Program) compile(mask Mask) []*function {
	funcs := make([]*function, len(p.module.Funcs))
	for i, f := range p.module.Funcs {
		funcs[i] = compile(p, f, mask)
	}
	return funcs
}

func (p *Program) functions(mask Mask) []*function {
	if mask == 0 {
		return p.plain
	}
	if mask != p.mask {
		p.mask, p.traced = mask, p.compile(mask)
	}
	return p.traced
}

// Entry returns the name of the function that starts the program, or "" if there is none.
func (p *Program) Entry() string {
	for _, name := range []string{"Main.main/0", "Main.main", "main", "ny_main", "Main.main/1", "main/0"} {
		if _, ok := p.index[name]; ok {
			return name
		}
	}
	return ""
}

// functionNames lists the module's functions for a message.
func (p *Program) functionNames() string {
	const most = 100
	var names []string
	for _, f := range p.module.Funcs[:min(len(p.module.Funcs), most)] {
		names = append(names, fmt.Sprintf("%.200q", f.Name))
	}
	if more := len(p.module.Funcs) - most; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}

// find returns the function with a name, or with that name and "/args".
func (p *Program) find(name string, args int) (index int, ok bool) {
	if index, ok = p.index[name]; !ok {
		index, ok = p.index[name+"/"+strconv.Itoa(args)]
	}
	return index, ok
}

// overloads returns the functions that a method's name may mean. The compiler gives
// every type a toString, so upstream's VM prefers a str or stringify of the program's own.
func (p *Program) overloads(typeName, method string) []int {
	if method == "toString" {
		for _, alias := range []string{".str/0", ".stringify/0"} {
			if index, ok := p.index[typeName+alias]; ok {
				return []int{index}
			}
		}
	}
	return p.classes[typeName].methods[method]
}

// method chooses among a user type's functions of one name, for arguments that
// start with the receiver. It reports whether the second only repeats the first.
func (p *Program) method(candidates []int, args []value) (index int, repeated bool) {
	index = candidates[0]
	for _, i := range candidates {
		switch params := len(p.module.Funcs[i].Params); {
		case params == len(args):
			return i, false
		case params == len(args)-1 && params > 0 && args[1] == args[0]:
			index, repeated = i, true
		}
	}
	return index, repeated
}
