package bridge

import "context"

// Source is Python source. A constant converts to it by itself. Text that is made
// at run time needs a conversion, so that a reviewer sees where data could become code.
type Source string

// Eval runs source as a notebook runs a cell, and converts the value of its last
// statement, which is None unless that is an expression. It takes one round trip.
//
// The source may be indented like the Go around it, and may use await. Each of vars
// is bound to a variable, as a value and never as text. No name lasts beyond the
// call: keep state in an [Object], or in a module from [WithModule].
//
// A worker that allows only listed modules refuses source, unless its policy has AllowSource.
func Eval[T any](ctx context.Context, on Caller, source Source, vars ...Keyword) (T, error) {
	cmd := command{name: "eval", label: [2]string{"source", string(source)}, args: make([]any, len(vars)), hasArgs: true}
	for i, variable := range vars {
		cmd.args[i] = variable
	}
	return fetch[T](func(out result) error { return on.do(ctx, &cmd, out) })
}
