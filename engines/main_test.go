package engines_test

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
	"github.com/tnkbridge/tnkbridge/internal/plainjson"
)

// patience bounds waits that would otherwise hang. It is no measure of speed.
const patience = 30 * time.Second

const endless = `externcall print #"begun"; jump 1; 1: jump 1`

func TestMain(m *testing.M) {
	if role := os.Getenv(roleVariable); role != "" {
		playEngine(role)
	}
	goleak.VerifyTestMain(m)
}

// A tester is a *testing.T or a *rapid.T.
type tester interface {
	require.TestingT
	Helper()
	Context() context.Context
	Cleanup(func())
}

func start(t tester, config engines.Config) *engines.Client {
	t.Helper()
	client, err := engines.InProcess(config)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, client.Close()) })
	return client
}

func load(t tester, client *engines.Client, source string) *engines.Module {
	t.Helper()
	module, err := client.Load(t.Context(), "", irtest.MIR(source))
	require.NoError(t, err)
	return module
}

func convert(t tester, module []byte, steps ...string) []byte {
	t.Helper()
	for _, to := range steps {
		var err error
		module, err = engines.Convert(module, to)
		require.NoError(t, err)
	}
	return module
}

func refusal(t tester, err error) *engines.Error {
	t.Helper()
	var refused *engines.Error
	require.ErrorAs(t, err, &refused)
	return refused
}

type object = map[string]any

// An outcome is all that must be the same in every form of a program.
type outcome struct {
	Value          string // JSON, or the code of an error
	Stdout, Stderr string
	Status         int
	Events         []object // without their times and blocks
}

func parseEvents(t tester, trace []byte, without ...string) (events []object) {
	t.Helper()
	for line := range bytes.Lines(trace) {
		var event object
		require.NoError(t, json.Unmarshal(line, &event))
		for _, key := range append(without, "ts", "call", "schema") {
			delete(event, key)
		}
		events = append(events, event)
	}
	return events
}

func run(t tester, module []byte, events ...string) outcome {
	t.Helper()
	client, trace := start(t, engines.Config{}), &bytes.Buffer{}
	loaded, err := client.Load(t.Context(), "", module)
	require.NoError(t, err)
	if events != nil {
		require.NoError(t, client.Trace(t.Context(), trace, events...))
	}
	result, err := loaded.Run(t.Context())
	return outcome{show(t, result, err), result.Stdout, result.Stderr, result.ExitCode(), parseEvents(t, trace.Bytes(), "block")}
}

func show(t tester, result engines.Result, err error) string {
	t.Helper()
	if err != nil {
		return refusal(t, err).Code
	}
	text, err := plainjson.Append(nil, result.Value)
	require.NoError(t, err)
	return string(text)
}

// everyWay runs a module on both engines, through every format, with and without
// tracing, and returns the outcome that they all have.
func everyWay(t tester, module []byte, events ...string) outcome {
	t.Helper()
	events = slices.Concat(events, []string{"ExternCall", "EnterFunc", "ExitFunc"})
	want := run(t, module, events...)
	for _, steps := range [][]string{{"core13", "bin"}, {"loop", "bin"}, {"loop", "core13", "loop"}} {
		require.Equal(t, want, run(t, convert(t, module, steps...), events...), "after %v", steps)
	}
	untraced := want
	untraced.Events = nil
	require.Equal(t, untraced, run(t, module))
	require.Equal(t, untraced, run(t, convert(t, module, "loop")))
	return want
}
