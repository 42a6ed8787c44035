package vm

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Limits bound one call. Every field must be set.
type Limits struct {
	Depth  int // of calls
	Memory int // in bytes, of all that the program can reach
	Output int // in bytes, of what it prints, and again of its result
}

// A Call is a request to run a function.
type Call struct {
	Func   string
	Args   []tnkvalue.Value
	Limits Limits
	Hosts  []Opener
	Mask   Mask
	// Emit receives each event as a JSON object that lacks its closing brace. It must not keep it.
	Emit func(event []byte)
}

// A Result is what a call gave. Its output is there after an error too.
type Result struct {
	Value          []byte // plain JSON
	Stdout, Stderr []byte
	Exited         bool // the program called exit, and Value is its argument
}

// A machine is the state of one call.
type machine struct {
	fn       *function
	pc, base int
	stack    []value
	frames   []frame // the first depth of them are the callers
	depth    int
	funcs    []*function
	stop     atomic.Bool

	Call
	ctx     context.Context
	program *Program
	heap    heap
	hosts   hosts
	result  Result
	args    []value // of the current instruction
	line    []byte  // of the current event
}

type frame struct {
	fn *function
	pc int
}

// A callEnd carries the result of a call that has ended without a fault.
type callEnd struct{ value value }

func (callEnd) Error() string { return "the call has ended" }

// Run makes a call. When ctx ends it stops, with the cause.
func (p *Program) Run(ctx context.Context, call Call) (_ Result, err error) {
	index, ok := p.find(call.Func, len(call.Args))
	if entry := p.Entry(); !ok && call.Func == "main" && entry != "" {
		index, ok = p.index[entry], true
	}
	if !ok {
		return Result{}, fault.In(fault.New(fault.NoFunc, "function not found; the module has %s", p.functionNames()), call.Func)
	}
	m := &machine{Call: call, ctx: ctx, program: p, funcs: p.functions(call.Mask), fn: &function{}}
	m.heap.threshold = call.Limits.Memory
	m.stop.Store(ctx.Err() != nil)
	defer context.AfterFunc(ctx, func() { m.stop.Store(true) })()
	defer func() {
		if closeErr := m.closeHosts(); err == nil {
			err = closeErr
		}
	}()
	args := make([]value, len(call.Args))
	for i, arg := range call.Args {
		if args[i], err = m.valueOf(arg, nil); err != nil {
			return Result{}, err
		}
	}
	if err = m.activate(m.funcs[index], args); err == nil {
		err = m.run()
	}
	return m.result, err
}

func (m *machine) run() error {
	for {
		m.runFast()
		fn, pc := m.fn, m.pc-1
		err := m.interrupted()
		if err == nil {
			if err = m.step(&fn.code[pc], &fn.sites[pc]); err == nil {
				continue
			}
		}
		var end callEnd
		if errors.As(err, &end) {
			if m.result.Value, err = m.appendJSON(nil, end.value, encoding{limit: m.Limits.Output, copies: true}); err == nil {
				return nil
			}
		}
		return fault.At(err, fn.name, fn.sites[pc].block, int(fn.sites[pc].index))
	}
}

func (m *machine) interrupted() error {
	if m.stop.Load() {
		return context.Cause(m.ctx)
	}
	return nil
}

// step runs an instruction that runFast has left.
func (m *machine) step(in *inst, at *site) (err error) {
	regs := m.stack[m.base:]
	var result value
	switch in.op {
	case opCheck:
		return fault.New(fault.Undefined, "use of an undefined value: register %d has not been assigned", in.k)
	case opReturn:
		return callEnd{regs[in.b]}
	case opEvent:
		m.trace(in, at)
		return nil
	case opUnless, opUnlessLess, opUnlessRel, opUnlessRelK:
		holds, err := m.test(in, at)
		if !holds {
			m.pc = int(in.a)
		}
		return err
	case opCompare:
		var holds bool
		holds, err = m.test(in, at)
		result = boolean(holds)
	case opAddK, opSubK, opMulK, opDivK, opRemK, opAndK:
		result, err = m.arithmetic(at.Name, regs[in.b], integer(in.k))
	case opCall:
		return m.enter(m.funcs[in.b], m.gather(in))
	case opGet, opSet, opPush, opLength:
		m.args = append(m.args[:0], regs[in.b], regs[in.c], regs[in.k])
		result, err = m.general(at, m.args[:len(at.Args)])
	case opGeneral:
		result, err = m.general(at, m.gather(in))
	default:
		result, err = m.arithmetic(at.Name, regs[in.b], regs[in.c])
	}
	if err == nil && result.o != nil { // or else it has entered a function, whose return will write the result
		regs[in.a] = result
	}
	return err
}

func (m *machine) test(in *inst, at *site) (bool, error) {
	regs := m.stack[m.base:]
	switch in.op {
	case opUnless:
		return regs[in.b].truth()
	case opUnlessRelK:
		return compare(at.Name, in.rel, regs[in.b], integer(in.k))
	}
	return compare(at.Name, in.rel, regs[in.b], regs[in.c])
}

func (m *machine) gather(in *inst) []value {
	m.args = m.args[:0]
	for _, slot := range in.list {
		m.args = append(m.args, m.stack[m.base+int(slot)])
	}
	return m.args
}

// general runs an instruction that takes a list. After entering a function it returns the zero value.
func (m *machine) general(at *site, args []value) (value, error) {
	switch at.Op {
	case ir.Unary:
		return unary(at.Name, args[0])
	case ir.Check:
		return boolean(isA(args[0], at.Name)), nil
	case ir.Cast:
		if !isA(args[0], at.Name) {
			return void, fault.New(fault.Type, "cannot cast %s to %.200s", args[0].typeName(), at.Name)
		}
		return args[0], nil
	case ir.Call:
		return m.call(at, at.Name, args)
	case ir.CallNamed:
		if !args[0].is(kindString) {
			return void, fault.New(fault.Type, "a callee's name is a string, got %s", args[0].typeName())
		}
		return m.call(at, args[0].o.text, args[1:])
	case ir.Extern:
		return m.extern(at, at.Name, args)
	case ir.NewBox:
		return m.newBox(at.Name, args)
	case ir.FieldGet, ir.FieldSet:
		return m.field(at, args)
	}
	return m.boxCall(at.Name, at.methods, args)
}

// call calls a function of the module, or else a builtin extern.
func (m *machine) call(at *site, name string, args []value) (value, error) {
	if index, ok := m.program.find(name, len(args)); ok {
		return value{}, m.enter(m.funcs[index], args)
	}
	if bare, _ := ir.SplitArity(name); externs[bare].run != nil {
		return m.extern(at, bare, args)
	}
	return void, fault.New(fault.NoFunc, "function not found: %.200q", name)
}

func (m *machine) enter(callee *function, args []value) error {
	if m.depth+1 >= m.Limits.Depth {
		return fault.New(fault.Limit, "calls are nested deeper than the limit of %d", m.Limits.Depth)
	}
	if m.depth == len(m.frames) {
		more := min(max(m.depth, 16), m.Limits.Depth-1-m.depth)
		if err := m.charge(more * valueSize); err != nil {
			return err
		}
		m.frames = append(m.frames, make([]frame, more)...)
	}
	m.frames[m.depth] = frame{m.fn, m.pc}
	m.depth++
	return m.activate(callee, args)
}

// activate gives a function its frame. Missing arguments are void, and extra ones are dropped.
func (m *machine) activate(callee *function, args []value) error {
	base := m.base + m.fn.size
	if more := base + callee.size - len(m.stack); more > 0 {
		more = max(more, len(m.stack)/2, 64)
		if err := m.charge(more * valueSize); err != nil {
			return err
		}
		m.stack = slices.Concat(m.stack, make([]value, more))
	}
	regs := m.stack[base : base+callee.size]
	clear(regs)
	for i := copy(regs[:callee.params], args); i < callee.params; i++ {
		regs[i] = void
	}
	m.fn, m.pc, m.base = callee, 0, base
	return nil
}
