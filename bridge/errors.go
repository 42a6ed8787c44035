package bridge

import (
	"errors"
	"fmt"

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
	// ErrQueueFull means that as many calls are waiting for a [Pool] or a [Batcher] as may.
	ErrQueueFull = errors.New("the pool's queue is full")
	// ErrClosed means that the Bridge, Session or Pool was closed.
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

// replyError is the one place where an error reply becomes a Go error.
func (x *exchange) replyError(body []byte) (err error) {
	var reply struct {
		Error wireError `json:"error"`
		// Origin is the loan of the Go error behind the exception. The handle keeps it lent.
		Origin       handles.ID `json:"origin"`
		OriginHandle string     `json:"origin_handle"`
		Step         *int       `json:"step"`
		Suggestion   string     `json:"suggestion"`
	}
	if err := unmarshalMembers(body, &reply); err != nil {
		return err
	}
	if reply.Step != nil {
		defer func() { err = stepError{err, *reply.Step} }()
	}
	w := &reply.Error
	var origin error
	if lent, err := x.link.loans.Get(reply.Origin); err == nil {
		origin = lent.err
		x.link.conn.Release(x.session.id, reply.OriginHandle)
	}
	if w.Code == "PythonException" {
		raised := w.exception()
		raised.origin, raised.Suggestion = origin, reply.Suggestion
		return raised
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
