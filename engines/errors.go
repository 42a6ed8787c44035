package engines

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
)

// The errors that a [Client] wraps, besides *Error and a context's error.
var (
	// ErrEngineLost means that the engine ended, broke the protocol, or missed its heartbeat and was killed.
	ErrEngineLost = errors.New("engine lost")
	// ErrClosed means that the Client was closed.
	ErrClosed = errors.New("engine client closed")
)

// An Error is an engine's refusal of a request, or the failure of a program.
type Error struct {
	Code    string // such as "E_NO_FUNC"; docs/engines.md lists them
	Message string
	Func    string // where it happened, if in a function
	Block   int64  // the id of the block, or -1
	Inst    int    // the instruction's index in that block, or -1
}

func (e *Error) Error() string { return e.Code + ": " + e.Message }

// Is makes E_TIMEOUT match context.DeadlineExceeded, and E_CANCELLED context.Canceled.
func (e *Error) Is(target error) bool {
	return e.Code == fault.Timeout && target == context.DeadlineExceeded || e.Code == fault.Cancelled && target == context.Canceled
}

func newError(err error) *Error { return parseError(appendError(nil, err)) }

// appendError appends the "err" member of a reply.
func appendError(dst []byte, err error) []byte {
	text, _ := json.Marshal(fault.Of(err)) // it holds only strings and integers
	return append(dst, text...)
}

func parseError(v rawjson.Value) *Error {
	e, data := &Error{Block: -1, Inst: -1}, v.Get("data")
	e.Code, _ = v.Get("code").Text()
	e.Message, _ = v.Get("message").Text()
	e.Func, _ = data.Get("func").Text()
	if block, ok := data.Get("block").Int(); ok {
		inst, _ := data.Get("inst").Int()
		e.Block, e.Inst = block, int(inst)
	}
	return e
}
