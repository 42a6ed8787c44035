package ir

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// keys are the spellings of one member. The first is the one that is written.
type keys []string

// A shape says which members an instruction has in JSON, and so which fields in memory.
type shape struct {
	name    string
	dst     bool              // it may write one register
	defs    keys              // a list of registers that it writes
	id      keys              // its ID
	label   keys              // its Name
	labels  map[string]string // the Names that it may have, by their spellings in lower case
	regs    []keys            // its first Args
	list    keys              // a list of the remaining Args
	targets []string
}

var (
	operation = keys{"operation", "op_kind", "cmp", "kind"}
	source    = []keys{{"src", "value", "operand"}}
	sides     = []keys{{"lhs"}, {"rhs"}}
	typeName  = keys{"target_type", "ty"}
	arguments = keys{"args"}
	loopID    = keys{"loop"}
	cell      = keys{"ptr"}
)

var shapes = [...]shape{
	Nop:   {name: "Nop"},
	Const: {name: "Const", dst: true},
	Copy:  {name: "Copy", dst: true, regs: source},
	BinOp: {name: "BinOp", dst: true, label: operation, regs: sides, labels: spellings(
		"+ add", "- sub", "* mul", "/ div", "% mod rem", "& bitand", "| bitor", "^ bitxor xor", "<< shl", ">> shr",
		"and &&", "or ||")},
	Compare: {name: "Compare", dst: true, label: operation, regs: sides, labels: spellings(
		"== eq", "!= ne", "< lt", "<= le", "> gt", ">= ge")},
	Unary:     {name: "UnaryOp", dst: true, label: operation, regs: source, labels: spellings("neg -", "not !", "bitnot ~")},
	Check:     {name: "TypeOp", dst: true, label: typeName, regs: source},
	Cast:      {name: "TypeOp", dst: true, label: typeName, regs: source},
	Select:    {name: "Select", dst: true, regs: []keys{{"cond"}, {"then_val"}, {"else_val"}}},
	Phi:       {name: "Phi", dst: true},
	Jump:      {name: "Jump", targets: []string{"target"}},
	Branch:    {name: "Branch", regs: []keys{{"cond"}}, targets: []string{"then", "else"}},
	Return:    {name: "Return"},
	Call:      {name: "Call", dst: true, label: keys{"func", "callee", "name"}, list: arguments},
	CallNamed: {name: "Call", dst: true, regs: []keys{{"func"}}, list: arguments},
	Extern:    {name: "ExternCall", dst: true, label: keys{"func", "name"}, list: arguments},
	NewBox:    {name: "NewBox", dst: true, label: keys{"type", "box_type"}, list: arguments},
	BoxCall:   {name: "BoxCall", dst: true, label: keys{"method"}, regs: []keys{{"box", "receiver"}}, list: arguments},
	FieldGet:  {name: "FieldGet", dst: true, label: keys{"field"}, regs: []keys{{"box"}}},
	FieldSet:  {name: "FieldSet", label: keys{"field"}, regs: []keys{{"box"}, {"value"}}},
	Load:      {name: "Load", dst: true, id: cell},
	Store:     {name: "Store", id: cell, regs: []keys{{"value"}}},
	Safepoint: {name: "Safepoint"},
	Barrier:   {name: "Barrier", id: cell, label: keys{"kind", "op_kind"}, labels: spellings("read", "write")},
	LoopBegin: {name: "loop.begin", id: loopID, list: keys{"init"}},
	LoopIter:  {name: "loop.iter", id: loopID, defs: keys{"state"}},
	LoopSignal: {name: "loop.signal", id: loopID, label: keys{"signal"}, list: keys{"values"},
		labels: spellings(SignalNext, SignalBreak, SignalReturn)},
	LoopBranch: {name: "loop.branch", id: loopID},
	LoopEnd:    {name: "loop.end", id: loopID, defs: keys{"results"}},
}

// spellings maps each word of a group to the group's first word.
func spellings(groups ...string) map[string]string {
	names := map[string]string{}
	for _, group := range groups {
		words := strings.Fields(group)
		for _, word := range words {
			names[strings.ToLower(word)] = words[0]
		}
	}
	return names
}

// checkShape refuses an instruction that no JSON could stand for.
func (in *Inst) checkShape() error {
	s := &shapes[in.Op]
	defs := s.defs != nil || len(in.Defs) == 0 || s.dst && len(in.Defs) == 1
	args := len(in.Args) == len(s.regs) || s.list != nil && len(in.Args) > len(s.regs)
	targets := len(in.Targets) == len(s.targets)
	switch in.Op {
	case Const:
		f, _ := in.Value.Float()
		if text, _ := in.Value.Text(); math.IsNaN(f-f) || !utf8.ValidString(text) {
			return fault.New(fault.Verify, "a constant must be finite, and its text UTF-8")
		}
	case Phi:
		if len(in.Defs) == 0 || len(in.Args) == 0 {
			return fault.New(fault.Verify, "a Phi needs a dst and an input")
		}
		args, targets = true, len(in.Targets) == len(in.Args)
	case Return:
		args = len(in.Args) <= 1
	case LoopSignal:
		args = in.Name != SignalReturn || len(in.Args) <= 1
	case LoopBranch:
		names := [][]string{{""}, {SignalNext, SignalBreak}, {SignalNext + SignalBreak}}
		targets = len(in.Targets) < len(names) && slices.Contains(names[len(in.Targets)], in.Name)
	case Extern:
		if in.Name == localGet || in.Name == localSet {
			return fault.New(fault.Verify, "%s has the wrong number of arguments", in.Name)
		}
	}
	switch {
	case !defs || !args || !targets || in.Op != Const && in.Value.Kind() != tnkvalue.KindNone:
		return fault.New(fault.Verify, "%s has the wrong operands", in.Op)
	case s.labels != nil && (in.Name == "" || s.labels[strings.ToLower(in.Name)] != in.Name):
		return fault.New(fault.Verify, "%s has no %s %.40q", in.Op, s.label[0], in.Name)
	}
	return nil
}
