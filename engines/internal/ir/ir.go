// Package ir is a Nyash module in memory, in either of its two forms, with the
// readers, writers and verifier of both and the conversions between them.
//
// Core-13 merges values with Phi. Loop has none: it carries them through the
// five loop primitives. All other instructions are shared.
package ir

import "github.com/tnkbridge/tnkbridge/tnkvalue"

// The forms of a module, as the protocol names them.
const (
	Core13 = "core13"
	Loop   = "loop"
)

// The signals of the Loop form.
const (
	SignalNext   = "Next"
	SignalBreak  = "Break"
	SignalReturn = "Return"
)

// MaxItems bounds the functions, parameters, blocks, instructions and declared
// names of one module, all counted together.
const MaxItems = 1 << 21

// A Module is a set of functions. Only Read makes one from outside data, and verifies it.
type Module struct {
	Form  string
	Name  string
	Boxes []Box
	Funcs []*Func
}

// A Box declares a user type.
type Box struct {
	Name   string
	Fields []string
}

// A Func is a function, whose entry is its first block.
type Func struct {
	Name   string
	Ret    string // a declared type, which is kept but not enforced
	Params []uint32
	Blocks []*Block
}

// A Block ends with a terminator, unless nothing reaches it.
type Block struct {
	ID    uint32
	Insts []Inst
}

// An Inst is one instruction. Its entry in shapes says which fields it uses.
type Inst struct {
	Op      Op
	ID      uint32         // a loop, or the register number that names a cell
	Defs    []uint32       // the registers that it writes
	Args    []uint32       // the registers that it reads
	Targets []uint32       // blocks; in a Phi, the one that each of Args comes from
	Name    string         // an operator, type, callee, method, field or signal
	Value   tnkvalue.Value // of a Const
}

// An Op is a kind of instruction. The bin format stores these numbers, so new ones go last.
type Op uint8

// The instructions.
const (
	Nop Op = iota
	Const
	Copy
	BinOp
	Compare
	Unary
	Check
	Cast
	Select
	Phi
	Jump
	Branch
	Return
	Call
	CallNamed // its first argument holds the callee's name
	Extern
	NewBox
	BoxCall // its first argument is the receiver
	FieldGet
	FieldSet
	Load
	Store
	Safepoint
	Barrier
	LoopBegin
	LoopIter
	LoopSignal
	LoopBranch // its Name says which of onNext and onBreak its Targets are
	LoopEnd
)

func (op Op) String() string { return shapes[op].name }

func (op Op) terminates() bool {
	return op == Jump || op == Branch || op == Return || op == LoopSignal || op == LoopBranch
}

// Exit returns the block where a loop.branch sends a signal.
func (in *Inst) Exit(signal string) (block uint32, ok bool) {
	switch {
	case in.Name == signal || in.Name == SignalNext+SignalBreak && signal == SignalNext:
		return in.Targets[0], true
	case in.Name == SignalNext+SignalBreak && signal == SignalBreak:
		return in.Targets[1], true
	}
	return 0, false
}

// Last returns the block's last instruction, or a Nop if it has none.
func (b *Block) Last() *Inst {
	if len(b.Insts) == 0 {
		return &Inst{}
	}
	return &b.Insts[len(b.Insts)-1]
}

// Phis returns the registers that the block's phis write, and for each block
// that they name, the registers that they read when control comes from there.
func (b *Block) Phis() (defs []uint32, inputs map[uint32][]uint32) {
	for i := range b.Insts {
		phi := &b.Insts[i]
		if phi.Op != Phi {
			continue
		}
		if inputs == nil {
			inputs = map[uint32][]uint32{}
		}
		for k, from := range phi.Targets {
			if len(inputs[from]) == len(defs) {
				inputs[from] = append(inputs[from], phi.Args[k])
			}
		}
		defs = append(defs, phi.Defs[0])
	}
	return defs, inputs
}

// EntryInputs returns what the phis of an entry block read when the function is called.
func (b *Block) EntryInputs() (inputs []uint32) {
	for i := range b.Insts {
		if b.Insts[i].Op == Phi {
			inputs = append(inputs, b.Insts[i].Args[0])
		}
	}
	return inputs
}

// withFuncs returns a module like m in the given form, with each function rewritten.
func (m *Module) withFuncs(form string, rewrite func(*Func) ([]*Block, error)) (*Module, error) {
	out := &Module{Form: form, Name: m.Name, Boxes: m.Boxes}
	for _, f := range m.Funcs {
		blocks, err := rewrite(f)
		if err != nil {
			return nil, err
		}
		out.Funcs = append(out.Funcs, &Func{Name: f.Name, Ret: f.Ret, Params: f.Params, Blocks: blocks})
	}
	return out, nil
}

// An idAllocator issues the numbers that a function does not use.
type idAllocator struct {
	used map[uint32]bool
	next uint32
}

func (a *idAllocator) reserve(numbers ...uint32) {
	if a.used == nil {
		a.used = map[uint32]bool{}
	}
	for _, n := range numbers {
		a.used[n] = true
	}
}

func (a *idAllocator) fresh() uint32 {
	for a.used[a.next] {
		a.next++
	}
	a.next++
	return a.next - 1
}

func (f *Func) idAllocators() (registers, blocks *idAllocator) {
	registers, blocks = &idAllocator{}, &idAllocator{}
	registers.reserve(f.Params...)
	for _, b := range f.Blocks {
		blocks.reserve(b.ID)
		for i := range b.Insts {
			registers.reserve(b.Insts[i].Defs...)
			registers.reserve(b.Insts[i].Args...)
			blocks.reserve(b.Insts[i].Targets...)
		}
	}
	return registers, blocks
}

func one(n uint32) []uint32 { return []uint32{n} }

func jump(target uint32) Inst { return Inst{Op: Jump, Targets: one(target)} }
