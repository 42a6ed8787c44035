package engines

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/plainjson"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A Module is loaded in an engine. Its calls share no state.
type Module struct {
	conn  *conn
	id    rawjson.Value
	entry string
}

// A Result is what a call gave. After an error it still has the output.
type Result struct {
	// Value is None for void, a list for an ArrayBox and a dict for a MapBox.
	// Any other box, and a float that is not finite, is a dict with the key "$box".
	Value          tnkvalue.Value
	Stdout, Stderr string
	EventsDropped  int
}

// Call calls a function. The arguments convert as in package tnkvalue, and must
// have a form in plain JSON. When ctx ends, the program stops.
func (m *Module) Call(ctx context.Context, function string, args ...any) (result Result, err error) {
	members := fmt.Appendf(appendText(nil, "func", function), `,"module_id":%s,"args":`, []byte(m.id))
	list, err := tnkvalue.Of(append([]any{}, args...))
	if err == nil {
		members, err = plainjson.Append(members, list)
	}
	if err != nil {
		return result, fmt.Errorf("arguments: %w", err)
	}
	if deadline, ok := ctx.Deadline(); ok {
		members = fmt.Appendf(members, `,"timeout_ms":%d`, max(time.Until(deadline).Milliseconds(), 0)+1)
	}
	reply, err := m.conn.do(ctx, "call", members)
	result.Stdout, _ = reply.Get("stdout").Text()
	result.Stderr, _ = reply.Get("stderr").Text()
	dropped, _ := reply.Get("events_dropped").Int()
	result.EventsDropped = int(dropped)
	if value := reply.Get("value"); value != nil && err == nil {
		result.Value, err = value.Plain()
	}
	m.conn.mu.Lock()
	defer m.conn.mu.Unlock()
	return result, cmp.Or(err, m.conn.traceErr)
}

// Run calls the module's entry, whose first parameter, if it has one, gets the arguments as an ArrayBox.
func (m *Module) Run(ctx context.Context, args ...string) (Result, error) {
	return m.Call(ctx, m.entry, append([]string{}, args...))
}

// Unload frees the module.
func (m *Module) Unload(ctx context.Context) error {
	_, err := m.conn.do(ctx, "unload", append([]byte(`,"module_id":`), m.id...))
	return err
}

// ExitCode returns the status that upstream exits with for this value: an
// integer or a truncated float modulo 256, 1 for true, and otherwise 0.
func (r Result) ExitCode() int {
	n, _ := r.Value.Int()
	if f, ok := r.Value.Float(); ok {
		n = int64(math.Mod(f, 256))
	} else if b, _ := r.Value.Bool(); b {
		n = 1
	}
	return int(n & 0xff)
}
