package bridge

import (
	"errors"
	"fmt"
	"slices"

	"github.com/goccy/go-json"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The errors that calls wrap, besides [*PythonError] and a context's error.
var (
	// ErrProtocol means that a request or a reply was malformed.
	ErrProtocol = errors.New("protocol error")
	// ErrStaleHandle means that an Object was closed, or belongs to another
	// session, or to a worker that has ended.
	ErrStaleHandle = handles.ErrStale
	// ErrWorkerCrash means that the worker ended. The text gives its exit status and last output.
	ErrWorkerCrash = rpc.ErrCrash
	// ErrValueTooLarge means that one of the [Limits] was met.
	ErrValueTooLarge = tnkvalue.ErrTooLarge
	// ErrSecurityViolation means that the policy refused a name, a function or a module.
	ErrSecurityViolation = errors.New("security violation")
	// ErrTypeMismatch means that a conversion would not be exact, or that an
	// object does not support an operation.
	ErrTypeMismatch = tnkvalue.ErrTypeMismatch
	// ErrClosed means that the Bridge or Session was closed.
	ErrClosed = rpc.ErrClosed
)

var errorsByCode = map[string]error{
	"ProtocolError":     ErrProtocol,
	"StaleHandle":       ErrStaleHandle,
	"WorkerCrash":       ErrWorkerCrash,
	"ValueTooLarge":     ErrValueTooLarge,
	"SecurityViolation": ErrSecurityViolation,
	"TypeMismatch":      ErrTypeMismatch,
}

// A PythonError is an exception that Python code raised.
type PythonError struct {
	Type      string       // the name of its class, such as "KeyError"
	Message   string       // its str, with any lone surrogate spelled as \udXXX
	Traceback string       // as Python prints it, causes included
	Bases     []string     // the names of its base classes, nearest first
	Cause     *PythonError // what it was raised from, or while handling
}

func (e *PythonError) Error() string {
	if e.Message == "" {
		return e.Type
	}
	return e.Type + ": " + e.Message
}

// Matches reports whether Python's `except class:` would catch the exception.
func (e *PythonError) Matches(class string) bool {
	return e.Type == class || slices.Contains(e.Bases, class)
}

// Unwrap returns the cause, if there is one.
func (e *PythonError) Unwrap() error {
	if e.Cause == nil {
		return nil
	}
	return e.Cause
}

// wireError is the error member of a reply.
type wireError struct {
	Code      string     `json:"code"`
	Type      string     `json:"py_type"`
	Message   string     `json:"message"`
	Traceback string     `json:"traceback"`
	Bases     []string   `json:"bases"`
	Cause     *wireError `json:"cause"`
}

func (w *wireError) exception() *PythonError {
	if w == nil {
		return nil
	}
	return &PythonError{Type: w.Type, Message: w.Message, Traceback: w.Traceback, Bases: w.Bases, Cause: w.Cause.exception()}
}

// replyError is the one place where an error reply becomes a Go error.
func replyError(body []byte) error {
	var reply struct {
		Error wireError `json:"error"`
	}
	if err := unmarshalMembers(body, &reply); err != nil {
		return err
	}
	w := &reply.Error
	if w.Code == "PythonException" {
		return w.exception()
	}
	if known, ok := errorsByCode[w.Code]; ok {
		return fmt.Errorf("%w: %s", known, w.Message)
	}
	return fmt.Errorf("%w: unknown error %s: %s", ErrProtocol, w.Code, w.Message)
}

// unmarshalMembers reads the end of a JSON object, from any member onwards.
func unmarshalMembers(members []byte, into any) error {
	if err := json.Unmarshal(append([]byte("{"), members...), into); err != nil {
		return fmt.Errorf("%w: %w", ErrProtocol, err)
	}
	return nil
}
