package pychild

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/procwire"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A request is a map from the parent. A member that holds nil counts as absent, as undefined does.
type request struct{ tnkvalue.Value }

func (r request) find(name string) (tnkvalue.Value, bool) {
	for key, value := range r.Entries() {
		if text, _ := key.Text(); text == name {
			return value, true
		}
	}
	return tnkvalue.Value{}, false
}

func (r request) member(name string) tnkvalue.Value {
	v, _ := r.find(name)
	return v
}

func (r request) has(name string) bool { return r.member(name).Kind() != tnkvalue.KindNone }

func (r request) isExact() bool {
	exact, _ := r.member("exact").Bool()
	return exact
}

func (r request) text(name string) (string, error) {
	if !r.has(name) {
		return "", lacks(name)
	}
	text, _ := r.member(name).Text()
	return text, r.check(name, tnkvalue.KindString, "a string")
}

// check passes a member that is absent.
func (r request) check(name string, kind tnkvalue.Kind, want string) error {
	if v := r.member(name); v.Kind() != kind && v.Kind() != tnkvalue.KindNone {
		return fmt.Errorf("%w: %s must be %s, got %s", bridge.ErrProtocol, name, want, v.Kind())
	}
	return nil
}

func lacks(name string) error {
	return fmt.Errorf("%w: the request has no %s", bridge.ErrProtocol, name)
}

// requests and results are MessagePack with codes on their errors.
type (
	requests struct{}
	results  struct{}
)

var values = procwire.MessagePack[tnkvalue.Value]()

func (requests) Encode(scratch []byte, r request) ([]byte, error) {
	return values.Encode(scratch, r.Value)
}

func (requests) Decode(payload []byte) (request, error) {
	v, err := values.Decode(payload)
	if err == nil && v.Kind() != tnkvalue.KindDict {
		err = fmt.Errorf("%w: a request must be an object, got %s", bridge.ErrProtocol, v.Kind())
	}
	if err == nil {
		err = request{v}.check("exact", tnkvalue.KindBool, "a boolean")
	}
	return request{v}, coded(err)
}

func (results) Encode(scratch []byte, v tnkvalue.Value) ([]byte, error) {
	payload, err := values.Encode(scratch, v)
	return payload, coded(err)
}

func (results) Decode(payload []byte) (tnkvalue.Value, error) { return values.Decode(payload) }

// codes are those of the worker's own wire.
var codes = []struct {
	cause error
	code  string
}{
	{bridge.ErrWorkerCrash, "WorkerCrash"},
	{bridge.ErrClosed, "WorkerCrash"},
	{bridge.ErrStaleHandle, "StaleHandle"},
	{bridge.ErrValueTooLarge, "ValueTooLarge"},
	{procwire.ErrPayloadTooLarge, "ValueTooLarge"},
	{bridge.ErrSecurityViolation, "SecurityViolation"},
	{bridge.ErrTypeMismatch, "TypeMismatch"},
	{bridge.ErrProtocol, "ProtocolError"},
	{tnkvalue.ErrSyntax, "ProtocolError"},
}

type codedError struct{ code, detail string }

func (e codedError) Error() string { return e.code + ": " + e.detail }

// coded is the one place where an error gets the text that the parent sees.
func coded(err error) error {
	var exception *bridge.PythonError
	switch {
	case err == nil || errors.As(err, new(codedError)):
		return err
	case errors.As(err, &exception) && strings.HasPrefix(exception.Traceback, "Traceback"):
		return codedError{"PythonException", exception.Error() + "\n" + strings.TrimSpace(exception.Traceback)}
	case exception != nil:
		return codedError{"PythonException", exception.Error()}
	}
	for _, c := range codes {
		if errors.Is(err, c.cause) {
			return codedError{c.code, strings.Replace(err.Error(), c.cause.Error()+": ", "", 1)}
		}
	}
	return codedError{"WorkerCrash", err.Error()} // such as a worker that does not start again
}
