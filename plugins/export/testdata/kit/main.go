// A plugin that shows what the kit does with each kind of method.
package main

import (
	"strings"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/plugins/export"
)

type tally struct{ n int32 }

var closed atomic.Int32

func (t *tally) Close() error { closed.Add(1); return nil }

func init() {
	export.Register(export.Box{Name: "TallyBox", TypeID: 7, New: func() *tally { return new(tally) }, Methods: []export.Method{
		{ID: 1, Name: "inc", Func: func(t *tally) int32 { t.n++; return t.n }},
		{ID: 2, Name: "repeat", Func: func(t *tally, s string, n int) string { t.n++; return strings.Repeat(s, n) }},
		{ID: 3, Name: "fault", Func: func(*tally) int32 { var t *tally; return t.n }},
		{ID: 4, Name: "plus", Func: func(t, other *tally) *tally { return &tally{t.n + other.n} }},
		{ID: 5, Name: "closed", Func: func(*tally) int32 { return closed.Load() }},
		{ID: 6, Name: "from", Static: true, Func: func(n int32) *tally { return &tally{n} }},
		{ID: 7, Name: "join", Static: true, Func: func(words ...string) string { return strings.Join(words, "|") }},
	}})
}

func main() { export.Main("libkit.so") }
