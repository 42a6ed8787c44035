// Package native calls into a plugin's shared library, in this process or in a
// child. It knows the two ABIs, and nothing of configurations or values.
package native

import (
	"errors"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
)

var (
	// ErrABI means that a library does not keep to either ABI.
	ErrABI = errors.New("ABI violation")
	// ErrCrash means that a library's process has ended.
	ErrCrash = errors.New("plugin crashed")
)

const (
	// bufferSize is what every call is first offered for its result. Many plugins do
	// their work before they look at the buffer, so a second call must be rare.
	bufferSize = 4 << 20
	// MaxResult is the most that a plugin may ask for.
	MaxResult = 1 << 30
	// maxRetries bounds the further calls to a plugin that keeps asking for more.
	maxRetries = 3
)

// A Module is a loaded library. Its methods are for one [Thread] to call.
type Module interface {
	// Bind finds and validates a box's entry point. It calls nothing but nyash_plugin_abi.
	Bind(box string) (Binding, error)
	// Init runs nyash_plugin_init, if there is one.
	Init() error
	// Resolve returns a method's id, or 0 if the box does not say.
	Resolve(slot uint32, method string) (uint32, error)
	// Invoke calls a method. The result is valid until the next call.
	Invoke(to Target, args []byte) (bid.Code, []byte, error)
	// Shutdown runs nyash_plugin_shutdown, if there is one.
	Shutdown() error
}

// A Binding is a box's entry point. Slots count up in the order in which boxes are bound.
type Binding struct {
	Slot uint32
	ABI  int // 1 for BID-FFI, 2 for TypeBox
}

// A Target is what a call is addressed to.
type Target struct{ Slot, Type, Method, Instance uint32 }
