package procwire

import (
	"errors"
	"strings"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/msgpack"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The errors that this package wraps, besides [*RemoteError], a codec's and a context's.
var (
	// ErrProtocol means that a frame or a handshake was malformed.
	ErrProtocol = frame.ErrProtocol
	// ErrPayloadTooLarge means that a payload is beyond MaxPayload.
	ErrPayloadTooLarge = frame.ErrTooLarge
	// ErrSchema means that the child lacks a method or an event, or answers a method in another way.
	ErrSchema = errors.New("schema mismatch")
	// ErrChildCrash means that the child ended or was killed unasked. The text says why.
	ErrChildCrash = errors.New("child crashed")
	// ErrOverflow means that a stream was given up, because it was not being read and held up other calls.
	ErrOverflow = errors.New("too much is unread")
	// ErrClosed means that the Parent is closed, or that the Child has stopped.
	ErrClosed = errors.New("procwire connection closed")
)

// A RemoteError is an error that the child sent, in place of a response or of its handshake.
type RemoteError struct {
	Message string
	Data    tnkvalue.Value // the whole error, if the child sent more than text
}

func (e *RemoteError) Error() string { return e.Message }

// errorPayload is always MessagePack, whatever the method's codec.
func errorPayload(err error) []byte {
	const longest = 64 << 10
	text := err.Error()
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	payload, _ := msgpack.Append(nil, tnkvalue.String(strings.ToValidUTF8(text, "\uFFFD")))
	return payload
}

func remoteError(payload []byte) error {
	v, err := msgpack.Parse(payload)
	switch text, isText := v.Text(); {
	case err != nil || len(payload) == 1 && v.Kind() == tnkvalue.KindInt: // any one letter is a number too
		return &RemoteError{Message: strings.ToValidUTF8(string(payload), "\uFFFD")}
	case isText:
		return &RemoteError{Message: text}
	case v.Kind() == tnkvalue.KindNone:
		return &RemoteError{Message: "the child gave no reason for its error"}
	}
	for key, value := range v.Entries() {
		if text, isText := value.Text(); isText && key.Equal(tnkvalue.String("message")) {
			return &RemoteError{Message: text, Data: v}
		}
	}
	return &RemoteError{Message: v.String(), Data: v}
}
