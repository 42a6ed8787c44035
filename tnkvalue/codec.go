package tnkvalue

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

var (
	// ErrTypeMismatch means that a conversion would not be exact.
	ErrTypeMismatch = errors.New("type mismatch")
	// ErrTooLarge means that a value is beyond a limit, or holds itself.
	ErrTooLarge = errors.New("value too large")
	// ErrSyntax means that text is not the JSON form of a value.
	ErrSyntax = errors.New("malformed value")
)

// The limits of a [Codec] that sets none.
const (
	DefaultMaxDepth    = 200
	DefaultMaxElements = 1 << 24
	DefaultMaxBytes    = 256 << 20
)

// A Codec converts, reads and writes values. The zero Codec is what [Of], [As]
// and Value's JSON methods use.
type Codec struct {
	MaxDepth    int // of nested containers
	MaxElements int // in all the containers of one value
	MaxBytes    int // of the text that Append produces

	// Compact makes Append write the short forms that a worker accepts after
	// hello. Parse always reads both.
	Compact bool
	// Columns, with Compact, lets Of, Append and Shape use the forms of a worker that
	// has the feature columns, such as packed times and the names of zones.
	Columns bool

	// Host, if set, takes care of objects that are referred to and not copied.
	Host Host
	// Bulk, if set, carries large data beside the JSON.
	Bulk Bulk
	// Consume lets Into hand a value's memory to the destination instead of copying it.
	Consume bool

	round bool // within a Rounded
}

// A Host gives a [Codec] the Go types that stand for handles.
type Host interface {
	// RefType is the type that can hold any value or handle without conversion.
	RefType() reflect.Type
	// Ref returns v as a RefType.
	Ref(v Value) any
	// Claims reports whether Go values of type t are for Value to convert.
	Claims(t reflect.Type) bool
	// Value converts x, whose type the host has claimed.
	Value(x any) (Value, error)
}

// Of converts a Go value.
func Of(x any) (Value, error) { return Codec{}.Of(x) }

// As converts v to a Go value of type T.
func As[T any](v Value) (T, error) {
	var out T
	if err := (Codec{}).Into(v, &out); err != nil {
		var zero T
		return zero, err
	}
	return out, nil
}

// A budget counts what one value has used of a codec's limits.
type budget struct {
	maxDepth, maxElements int
	elements              int
}

func (c Codec) budget() budget {
	return budget{maxDepth: cmp.Or(c.MaxDepth, DefaultMaxDepth), maxElements: cmp.Or(c.MaxElements, DefaultMaxElements)}
}

// charge counts n elements of a container that lies inside depth others.
func (b *budget) charge(n, depth int) error {
	if depth >= b.maxDepth {
		return fmt.Errorf("%w: nested deeper than the limit of %d, or holds itself", ErrTooLarge, b.maxDepth)
	}
	if n > b.maxElements-b.elements {
		return fmt.Errorf("%w: more than the limit of %d elements", ErrTooLarge, b.maxElements)
	}
	b.elements += n
	return nil
}

// A mismatch collects its path, innermost step first, as the conversion unwinds.
type mismatch struct {
	path   []string
	reason string
}

func mismatchf(format string, args ...any) error {
	return &mismatch{reason: fmt.Sprintf(format, args...)}
}

func (m *mismatch) Unwrap() error { return ErrTypeMismatch }

func (m *mismatch) Error() string {
	if len(m.path) == 0 {
		return "type mismatch: " + m.reason
	}
	path := slices.Clone(m.path)
	slices.Reverse(path)
	return "type mismatch at " + strings.TrimPrefix(strings.Join(path, ""), ".") + ": " + m.reason
}

// inside adds a step to the path of a mismatch, and leaves other errors alone.
func inside(err error, format string, step any) error {
	var m *mismatch
	if errors.As(err, &m) {
		m.path = append(m.path, fmt.Sprintf(format, step))
	}
	return err
}

// brief returns v's text, cut to fit in a message.
func brief(v Value) string {
	if v.Len() > 8 || len(v.str) > 200 || (v.kind == KindInt && v.bigInt().BitLen() > 256) {
		return "…"
	}
	return fmt.Sprintf("%.60s", v.String())
}
