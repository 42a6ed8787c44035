package plugins

import (
	"errors"
	"fmt"

	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/plugins/internal/native"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The errors for the codes that a plugin returns. The host uses the same ones
// for a box, a method or arguments that it can tell are wrong.
var (
	ErrShortBuffer   error = bid.ShortBuffer   // -1
	ErrInvalidType   error = bid.InvalidType   // -2
	ErrInvalidMethod error = bid.InvalidMethod // -3
	ErrInvalidArgs   error = bid.InvalidArgs   // -4
	ErrPlugin        error = bid.PluginError   // -5
	ErrInvalidHandle error = bid.InvalidHandle // -8
)

// The errors of the host itself.
var (
	// ErrABI means that a library, or a result, keeps to neither ABI.
	ErrABI = native.ErrABI
	// ErrCrash means that an isolated library's process ended. The text gives its exit status.
	ErrCrash = native.ErrCrash
	// ErrStaleHandle means that a handle was released, or belongs to another
	// session, or to a process that has ended.
	ErrStaleHandle = handles.ErrStale
	// ErrValueTooLarge means that a string or bytes value has over 65,535 bytes.
	ErrValueTooLarge = tnkvalue.ErrTooLarge
	// ErrClosed means that the Host or Session was closed.
	ErrClosed = handles.ErrClosed
)

// An Error is a failure that a plugin reported. It matches the error for its code.
type Error struct {
	Box, Method string
	// Code is what the plugin returned. It is 0, which matches ErrPlugin, if the
	// plugin gave a message in place of its result.
	Code    int
	Message string // often empty
	// Result is set if the method has returns_result, so that a Nyash program
	// would get the failure as an Err value.
	Result bool
}

func (e *Error) Error() string {
	text := fmt.Sprintf("%s.%s: %v", e.Box, e.Method, e.Unwrap())
	if e.Message == "" {
		return text
	}
	return text + ": " + e.Message
}

// Unwrap returns the error for the code.
func (e *Error) Unwrap() error {
	if e.Code == 0 {
		return ErrPlugin
	}
	return bid.Code(e.Code)
}

// resultError is the one place where a result that cannot be read becomes an error.
func resultError(err error) error {
	if errors.Is(err, bid.ErrMalformed) {
		return fmt.Errorf("%w: %w", ErrABI, err)
	}
	return fmt.Errorf("result: %w", err)
}
