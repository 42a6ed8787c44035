// Package syntax parses the part of Python that has a counterpart in the bridge.
package syntax

import (
	"errors"
	"fmt"
)

// ErrIncomplete means that the input ends inside brackets or a long string, and more lines may complete it.
var ErrIncomplete = errors.New("SyntaxError: the input ends too early")

func errorf(format string, args ...any) error { return fmt.Errorf("SyntaxError: "+format, args...) }

// Kind says what an Expr is.
type Kind int

// The kinds, with the members that each uses.
const (
	Literal   Kind = iota // Value: nil, bool, int, float64, string or []byte
	Number                // Text, for the Python type Value: a number that is no Go constant
	Ellipsis              // none
	Name                  // Text
	Attribute             // Parts[0].Text
	Call                  // Parts[0](Parts[1:])
	Keyword               // Text=Parts[0]
	Index                 // Parts[0][Parts[1]]
	Slice                 // Parts[0]:Parts[1]:Parts[2]
	Operator              // Text, on one or two Parts
	List                  // Parts
	Tuple                 // Parts
	Set                   // Parts
	Dict                  // Parts, which are Tuples of a key and a value
)

// An Expr is an expression.
type Expr struct {
	Kind  Kind
	Text  string
	Value any
	Parts []*Expr
}

// A Statement is an [Assign], a [Delete], an [Import] or an *[Expr].
type Statement any

// Assign is Target = Value.
type Assign struct{ Target, Value *Expr }

// Delete is del Target.
type Delete struct{ Target *Expr }

// Import is import Module, or from Module import Name. As may be empty.
type Import struct{ Module, Name, As string }
