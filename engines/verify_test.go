package engines_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
)

func verdict(module []byte) error {
	_, err := engines.Convert(module, "bin")
	return err
}

func TestVerifier(t *testing.T) {
	for source, want := range map[string]string{
		"jump 4":                          "block 0, instruction 0: there is no block 4",
		"jump 1; 1: nop":                  "block 1, instruction 1: the block has no terminator",
		"ret; nop":                        "block 0, instruction 0: Return must be the last",
		"ret; 0: ret":                     "block 0, instruction 0: an earlier block has the same id",
		"nop; ret 9; 1: 9 = const 1; ret": "block 0, instruction 1: use of an undefined value: nothing assigns register 9",
		"1 = const 1; jump 1; 1: 2 = phi 1 3; ret": "block 1, instruction 0: the phi has no input for the predecessor, block 0",
		"jump 1; 1: 1 = const 1; 2 = phi 1 0; ret": "block 1, instruction 1: a Phi must come before",
		"1 = ** #1 #2; ret":                        `block 0, instruction 2: BinOp has no operation "**"`,
		"externcall env.local.get; ret":            "block 0, instruction 0: env.local.get has the wrong number",
	} {
		assert.ErrorContains(t, verdict(irtest.MIR(source)), `E_VERIFY: function "main", `+want, source)
	}
	assert.ErrorContains(t, verdict(irtest.MIR("func f; ret; func f; ret")), `function "f": it is defined twice`)
}

func TestMalformedModules(t *testing.T) {
	for inst, want := range map[string]string{
		`{"op":"await"}`:                             `the op "await" is not supported`,
		`{"op":"copy","dst":1}`:                      `"src" must be a number from 0 to 4294967295, got nothing`,
		`{"op":"copy","dst":4294967296,"src":1}`:     `"dst" must be a number`,
		`{"op":"const","dst":1}`:                     "nothing is not a constant",
		`{"op":"const","value":9223372036854775808}`: "9223372036854775808 is not a constant",
		`{"op":"const","ty":"i64","value":1.5}`:      "1.5 is not a constant",
		`{"op":"const","value":"\ud800"}`:            `"\ud800" is not a constant`,
		`{"op":"phi","dst":1,"incoming":[[1]]}`:      "an input of a Phi is [value, block]",
		`{"op":"call","callee":{"type":"Closure"}}`:  `a callee of type "Closure"`,
		`7`: `"op" must be a string`,
	} {
		module := fmt.Sprintf(`{"functions":[{"name":"f","blocks":[{"id":2,"instructions":[{"op":"nop"},%s]}]}]}`, inst)
		assert.ErrorContains(t, verdict([]byte(module)), `E_IR: function "f", block 2, instruction 1: `+want)
	}
	for module, want := range map[string]string{
		"":                             "malformed JSON",
		"{\n\"funcs\":\n[,]}":          "at line 3",
		`{"kind":"Program","body":[]}`: "syntax tree",
		`[]`:                           `"functions" or "funcs"`,
		`{"schema":"1"}`:               "must be an integer",
		`{"functions":[{}]}`:           "no blocks",
		"{\"name\":\"\xe9\"}":          "UTF-8",
		strings.Repeat("[", 100_000):   "malformed JSON",
	} {
		assert.ErrorContains(t, verdict([]byte(module)), want)
	}
}

func TestIrreducibleFlowRunsOnlyAsCore13(t *testing.T) {
	module := irtest.MIR("1 = const 0; branch #true 1 2; 1: 1 = + 1 #1; jump 2; 2: 2 = < 1 #3; branch 2 1 3; 3: ret 1")
	assert.Equal(t, "3", run(t, module).Value)
	_, err := engines.Convert(module, "loop")
	assert.ErrorContains(t, err, "irreducible")
}

// Each case breaks one rule in a valid module.
func TestLoopVerifier(t *testing.T) {
	valid, err := os.ReadFile("testdata/v1/sample.loop.json")
	require.NoError(t, err)
	for _, c := range [][3]string{
		{`"ir": "loop"`, `"ir": "core13"`, `loop.begin belongs in a module with "ir": "loop"`},
		{`"schema": 1,`, ``, `needs "schema"`},
		{`{"op": "Safepoint"}`, `{"op": "Phi", "dst": 9, "incoming": [[1, 0]]}`, "has no Phi"},
		{`{"op": "Safepoint"}`, `{"op": "loop.begin", "loop": 1}`, "loop 1 has a second loop.begin"},
		{`{"op": "Safepoint"}`, `{"op": "loop.begin", "loop": 9}`, "loop 9 needs a loop.begin and a loop.branch"},
		{`{"op": "Safepoint"}`, `{"op": "loop.signal", "signal": "Return"}`, "must be the last instruction"},
		{`"init": [1, 1]`, `"init": [1]`, "loop.begin carries 1 values, and loop.iter takes 2"},
		{`"init": [1, 1]}`, `"init": [1, 1]}, {"op": "Nop"}`, "followed by a Jump to its loop.iter"},
		{`"loop": 2}`, `"loop": 2, "init": [1]}`, "no loop.iter to take its values"},
		{`"values": [9, 10]`, `"values": [9]`, "loop.signal carries 1 values"},
		{`"loop": 2, "signal": "Break", "values": [1]`, `"loop": 2, "signal": "Next"`, "loop 2 takes no Next"},
		{`"signal": "Next"`, `"signal": "Yield"`, `has no signal "Yield"`},
		{`"onNext": 1, "onBreak": 8`, `"onNext": 2, "onBreak": 8`, "onNext must be the block"},
		{`{"op": "loop.end", "loop": 1`, `{"op": "Nop"}, {"op": "loop.end", "loop": 1`, "must be the first instruction"},
		{`"loop.signal", "loop": 1, "signal": "Next", "values": [9, 10]`, `"Jump", "target": 1`, "only the signal Next repeats"},
		{`"loop.signal", "loop": 1, "signal": "Next", "values": [9, 10]`, `"Jump", "target": 7`, "only signals reach"},
		{`"loop.signal", "loop": 1, "signal": "Next", "values": [9, 10]`, `"Return"`, "return with the signal Return"},
		{`"loop.signal", "loop": 1, "signal": "Next", "values": [9, 10]`, `"Jump", "target": 8`, "only the signal Break reaches"},
		{`"then": 3, "else": 4`, `"then": 3, "else": 9`, "also reached from within other loops"},
		{`"signal": "Return", "values": [11]`, `"loop": 1, "signal": "Break", "values": [11]`, "the signal is outside loop 1"},
	} {
		require.Contains(t, string(valid), c[0])
		assert.ErrorContains(t, verdict([]byte(strings.Replace(string(valid), c[0], c[1], 1))), c[2])
	}
}
