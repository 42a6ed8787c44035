package bridge

import (
	"context"
	"fmt"
	"hash/maphash"
	"strings"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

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
	return fetch[T](func(out result) error {
		cmd, err := evalCommand(string(source), vars)
		if err != nil {
			return err
		}
		return on.do(ctx, &cmd, out)
	})
}

// evalCommand is like a function's call, in which the source and the names of the variables stand for the function's name.
func evalCommand(source string, vars []Keyword) (command, error) {
	cmd := command{name: "eval", args: make([]any, len(vars)), hasArgs: true}
	names := make([]byte, 0, 64)
	for i, variable := range vars {
		if variable.name == "" || strings.ContainsAny(variable.name, " \n") {
			return cmd, fmt.Errorf("%w: %q cannot be the name of a Python variable", ErrTypeMismatch, variable.name)
		}
		if _, isKeyword := variable.value.(Keyword); isKeyword {
			return cmd, fmt.Errorf("%w: the value of %s is a Kw", ErrTypeMismatch, variable.name)
		}
		if i > 0 {
			names = append(names, ' ')
		}
		names, cmd.args[i] = append(names, variable.name...), variable.value
	}
	cmd.label = [2]string{"names", string(names)}
	var err error
	cmd.extra, err = sourceMember(source)
	return cmd, err
}

// quotedSources holds the latest sources, by their hash, since quoting one can take as long as its call.
var (
	quotedSources [256]atomic.Pointer[struct{ source, member string }]
	sourceSeed    = maphash.MakeSeed()
)

func sourceMember(source string) (string, error) {
	slot := &quotedSources[maphash.String(sourceSeed, source)%uint64(len(quotedSources))]
	if known := slot.Load(); known != nil && known.source == source {
		return known.member, nil
	}
	text, err := tnkvalue.Of(source)
	if err != nil {
		return "", fmt.Errorf("the source: %w", err)
	}
	member, err := tnkvalue.Codec{Compact: true}.Append([]byte(`,"source":`), text)
	if err == nil && len(member) < rpc.LongestHead {
		slot.Store(&struct{ source, member string }{source, string(member)})
	}
	return string(member), err
}
