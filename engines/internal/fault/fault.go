// Package fault is the one kind of error that an engine answers with.
package fault

import (
	"errors"
	"fmt"
)

// The codes. docs/engines.md says when each is given.
const (
	Schema    = "E_SCHEMA"
	Version   = "E_VERSION"
	IR        = "E_IR"
	Verify    = "E_VERIFY"
	NoModule  = "E_NO_MODULE"
	NoFunc    = "E_NO_FUNC"
	NoExtern  = "E_NO_EXTERN"
	NoBox     = "E_NO_BOX"
	NoMethod  = "E_NO_METHOD"
	Type      = "E_TYPE"
	DivZero   = "E_DIV_ZERO"
	Undefined = "E_UNDEFINED"
	Panic     = "E_PANIC"
	Denied    = "E_DENIED"
	Host      = "E_HOST"
	Limit     = "E_LIMIT"
	Timeout   = "E_TIMEOUT"
	Cancelled = "E_CANCELLED"
	Internal  = "E_INTERNAL"
)

// An Error is the "err" member of a reply.
type Error struct {
	Code    string         `json:"code"`
	Message string         `json:"message"`
	Data    map[string]any `json:"data,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// New returns an error with a formatted message.
func New(code, format string, args ...any) error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Of returns err as an Error. One that has no code is a fault of the engine's own.
func Of(err error) *Error {
	var coded *Error
	if !errors.As(err, &coded) {
		return &Error{Code: Internal, Message: err.Error()}
	}
	return &Error{Code: coded.Code, Message: err.Error(), Data: coded.Data}
}

// In places err in a function.
func In(err error, function string) error {
	return &Error{Of(err).Code, fmt.Sprintf("function %.200q: %v", function, err), map[string]any{"func": function}}
}

// At places err at an instruction, which is counted from 0 within its block.
func At(err error, function string, block uint32, inst int) error {
	return &Error{
		Code:    Of(err).Code,
		Message: fmt.Sprintf("function %.200q, block %d, instruction %d: %v", function, block, inst, err),
		Data:    map[string]any{"func": function, "block": block, "inst": inst},
	}
}
