package engines

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
	"github.com/tnkbridge/tnkbridge/engines/internal/vm"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// An IR is one of the two forms of a module, and so one of the two engines.
type IR string

// The two IRs.
const (
	Core13 IR = ir.Core13
	Loop   IR = ir.Loop
)

func (form IR) check() error {
	if form != "" && form != Core13 && form != Loop {
		return fmt.Errorf("the IR is core13 or loop, got %q", form)
	}
	return nil
}

// A Config is fixed when an engine starts, and no request changes it.
type Config struct {
	IR     IR // the one that it runs; both by default
	Limits Limits
	Hosts  []Host // asked in this order; none by default
}

// Limits bound what a module and a call may take. Going beyond one is E_LIMIT,
// and the next request works. A zero field keeps its default.
type Limits struct {
	CallDepth   int // 1024 by default
	MemoryBytes int // that one call can reach, frames included; 512 MiB by default
	OutputBytes int // that one call prints, and again of its result; 64 MiB by default
	ModuleBytes int // of one module, and a quarter of all that are loaded; 64 MiB by default
}

func (l Limits) withDefaults() (Limits, error) {
	if min(l.CallDepth, l.MemoryBytes, l.OutputBytes, l.ModuleBytes) < 0 {
		return l, fmt.Errorf("a limit cannot be negative, got %+v", l)
	}
	const most = math.MaxInt / 8 // so that sums of limits do not overflow
	return Limits{
		CallDepth:   min(cmp.Or(l.CallDepth, 1024), most),
		MemoryBytes: min(cmp.Or(l.MemoryBytes, 512<<20), most),
		OutputBytes: min(cmp.Or(l.OutputBytes, 64<<20), most),
		ModuleBytes: min(cmp.Or(l.ModuleBytes, 64<<20), most),
	}, nil
}

// A Host offers programs box types and externs beyond the builtin ones.
type Host interface {
	// Open returns the session for one call, which closes it when it ends.
	Open(ctx context.Context) (HostSession, error)
}

// A HostSession owns the objects that one call has made in a host. They cross as
// handles, whose Type is the box's type; equal handles are the same box. It is
// used by one goroutine at a time, and must be comparable, as a pointer is.
type HostSession interface {
	// New makes a box of a type that is neither builtin nor the module's own.
	New(ctx context.Context, boxType string, args []tnkvalue.Value) (tnkvalue.Value, error)
	// Extern calls a function that is not builtin.
	Extern(ctx context.Context, name string, args []tnkvalue.Value) (tnkvalue.Value, error)
	// Method calls a method. The engine itself asks for toString when it needs a
	// box's text, and for toValue when a call returns one. Both are optional.
	Method(ctx context.Context, box tnkvalue.Handle, name string, args []tnkvalue.Value) (tnkvalue.Value, error)
	// Release drops a box that the program can no longer reach.
	Release(box tnkvalue.Handle) error
	// Close drops the boxes that remain.
	Close() error
}

// The errors that a [HostSession] may wrap. Any other is E_HOST.
var (
	// ErrNotFound means that the host has no such type, extern or method. For a type or an extern, the next host is asked.
	ErrNotFound = vm.ErrNotFound
	// ErrDenied means that a policy refused, and is E_DENIED.
	ErrDenied = vm.ErrDenied
)
