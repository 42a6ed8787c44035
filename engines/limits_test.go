package engines_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
)

var bothIRs = []engines.IR{engines.Core13, engines.Loop}

// doubled leaves in register 1 an array whose two items are one array, 60 levels deep.
var doubled = "1 = newbox ArrayBox;" + strings.Repeat("2 = newbox ArrayBox; boxcall push 2 1; boxcall push 2 1; 1 = copy 2;", 60)

func TestLimits(t *testing.T) {
	wide := "func main; call main;"
	for i := range 500 {
		wide += fmt.Sprint(i, " = const 1;")
	}
	for _, form := range bothIRs {
		client := start(t, engines.Config{IR: form, Limits: engines.Limits{MemoryBytes: 1 << 20, OutputBytes: 1 << 16}})
		for source, want := range map[string]string{
			`1 = const "ab"; jump 1; 1: 1 = + 1 1; jump 1`:                                        "more memory",
			`1 = const "aa"; jump 1; 1: 1 = boxcall replace 1 #"a" 1; jump 1`:                     "more memory",
			`1 = newbox ArrayBox; jump 1; 1: boxcall push 1 #1; jump 1`:                           "more memory",
			`1 = newbox MapBox; 2 = const 0; jump 1; 1: 2 = + 2 #1; boxcall set 1 2 2; jump 1`:    "more memory",
			`box N; 1 = const 0; jump 1; 1: 2 = newbox N; field_set next 2 1; 1 = copy 2; jump 1`: "more memory",
			doubled + "boxcall toString 1; ret":                                                   "more memory",
			wide + "ret":                                                                          "more memory",
			doubled + "ret 1":                                                                     "result is longer",
			`jump 1; 1: call print #"line"; jump 1`:                                               "prints more",
			`call main; ret`:                                                                      "deeper than the limit of 1024",
			`func B.m 0; boxcall m 0; ret; func main; 1 = newbox B; boxcall m 1; ret`:             "deeper than the limit of 1024",
		} {
			_, err := load(t, client, source).Run(t.Context())
			assert.Equal(t, "E_LIMIT", refusal(t, err).Code, source)
			assert.ErrorContains(t, err, want, source)
		}
	}
}

func TestGarbageDoesNotCount(t *testing.T) {
	client := start(t, engines.Config{Limits: engines.Limits{MemoryBytes: 64 << 10}})
	result, err := load(t, client, `1 = const 0; jump 1
		1: 2 = + #"item " 1; 3 = newbox MapBox; boxcall set 3 2 3; 1 = + 1 #1; 4 = < 1 #20000; branch 4 1 2; 2: ret 2`).Run(t.Context())
	assert.Equal(t, `"item 19999"`, show(t, result, err))
}

func TestCallDepthIsExact(t *testing.T) {
	const countdown = "func f 0; 1 = > 0 #1; branch 1 1 2; 1: 2 = - 0 #1; 3 = call f 2; 4 = + 3 #1; ret 4; 2: ret 0"
	for _, depth := range []int{1, 17, 1024, 20_000} {
		module := load(t, start(t, engines.Config{Limits: engines.Limits{CallDepth: depth}}), countdown)
		for arg, want := range map[int]string{depth: fmt.Sprint(depth), depth + 1: "E_LIMIT"} {
			result, err := module.Call(t.Context(), "f", arg)
			assert.Equal(t, want, show(t, result, err))
		}
	}
}

func TestModuleLimits(t *testing.T) {
	module := irtest.MIR("ret #1")
	client := start(t, engines.Config{Limits: engines.Limits{ModuleBytes: len(module)}})
	_, err := client.Load(t.Context(), "", append(module, ' '))
	assert.Equal(t, "E_LIMIT", refusal(t, err).Code)

	var last *engines.Module
	for range 4 {
		last = load(t, client, "ret #1")
	}
	_, err = client.Load(t.Context(), "", module)
	assert.ErrorContains(t, err, "unload one")
	require.NoError(t, last.Unload(t.Context()))
	load(t, client, "ret #1")

	_, err = start(t, engines.Config{Limits: engines.Limits{ModuleBytes: len(module)}}).Load(t.Context(), engines.Loop, module)
	assert.NoError(t, err, "what fits as it is fits when it is converted")

	_, err = engines.Convert([]byte(`{"functions":[{"name":"f/2000000000","blocks":[]}]}`), "bin")
	assert.Equal(t, "E_LIMIT", refusal(t, err).Code)
	_, err = engines.InProcess(engines.Config{Limits: engines.Limits{CallDepth: -1}})
	assert.ErrorContains(t, err, "negative")
}

func TestTimeoutStopsEveryKindOfLoop(t *testing.T) {
	for _, form := range bothIRs {
		client := start(t, engines.Config{IR: form, Limits: engines.Limits{MemoryBytes: 1 << 40}})
		for _, source := range []string{
			"jump 0",
			"branch #true 0 1; 1: ret",
			"branch #false 1 0; 1: ret",
			"1 = < #1.0 #2.0; branch 1 0 0",
			"func f 0; branch 0 1 2; 1: 1 = - 0 #1; call f 1; call f 1; ret; 2: ret; func main; call f #99; ret",
			doubled + "boxcall toString 1; ret",
		} {
			module := load(t, client, source)
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
			_, err := module.Run(ctx)
			cancel()
			assert.ErrorIs(t, err, context.DeadlineExceeded, source)
			// A call that ran on would hold up this one.
			result, err := load(t, client, "ret #1").Run(t.Context())
			assert.Equal(t, "1", show(t, result, err))
		}
	}
}
