package engines_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
	"github.com/tnkbridge/tnkbridge/internal/valuetest"
)

func TestSemantics(t *testing.T) {
	cases, err := os.ReadFile("testdata/semantics.txt")
	require.NoError(t, err)
	for i, line := range strings.Split(string(cases), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		t.Run(fmt.Sprint("line ", i+1), func(t *testing.T) {
			source, want, _ := strings.Cut(line, " => ")
			assert.Equal(t, want, everyWay(t, irtest.MIR(source+"; ret 1")).Value, source)
		})
	}
}

func TestOutput(t *testing.T) {
	got := everyWay(t, irtest.MIR(`call print #null; externcall env.console.log #1.0 #2; externcall env.console.warn #"w"
		externcall nyash.console.error #"e"; 1 = newbox ConsoleBox; boxcall log 1 #"a"; boxcall warn 1 1 #"b"; / #1 #0; ret`))
	assert.Equal(t, "E_DIV_ZERO", got.Value)
	assert.Equal(t, "null\n1\n[Console LOG] a\n[Console WARN] b\n", got.Stdout)
	assert.Equal(t, "[warn] w\n[error] e\n", got.Stderr)
}

func TestConsoleBoxAndError(t *testing.T) {
	got := everyWay(t, irtest.MIR(`1 = newbox ConsoleBox; boxcall log 1 #null; boxcall clear 1; call error #"e"; ret`))
	assert.Equal(t, "[Console LOG] void\n[Console CLEAR]\n", got.Stdout)
	assert.Equal(t, "Error: e\n", got.Stderr)
}

func TestExitCodes(t *testing.T) {
	for literal, want := range map[string]int{"-1": 255, "258": 2, "true": 1, "false": 0, "2.9": 2, "-1.5": 255, `"7"`: 0, "null": 0} {
		assert.Equal(t, want, run(t, irtest.MIR("ret #"+literal)).Status, literal)
	}
}

func TestRuntimeErrorsSayWhere(t *testing.T) {
	module := load(t, start(t, engines.Config{}), `func f; jump 7; 7: nop; 1 = < #1 #"a"; branch 1 7 7; func main; call f; ret`)
	_, err := module.Run(t.Context())
	assert.Equal(t, &engines.Error{
		Code: "E_TYPE", Func: "f", Block: 7, Inst: 3,
		Message: `function "f", block 7, instruction 3: < does not apply to IntegerBox and StringBox`,
	}, refusal(t, err))
}

func TestRandomPrograms(t *testing.T) {
	valuetest.Check(t, func(t *rapid.T) {
		p := irtest.Programs().Draw(t, "program")
		module := irtest.MIR(p.Source)
		got := everyWay(t, module, "LoopIter")
		require.Equal(t, fmt.Sprint(p.Value), got.Value)
		require.Equal(t, p.Stdout, got.Stdout)
		require.Len(t, run(t, module, "Block").Events, p.Blocks)
	})
}

func TestUpstreamPrograms(t *testing.T) {
	const dir = "../../shared/nyash/mir"
	index, err := os.ReadFile(filepath.Join(dir, "expected.json"))
	if os.IsNotExist(err) {
		t.Skip("upstream's programs are not in", dir)
	}
	var expected struct {
		Programs []struct {
			File, Error, Stdout string
			Value               json.RawMessage
			Status              int `json:"exit_code"`
			Blocks              int `json:"blocks_executed"`
		}
	}
	require.NoError(t, json.Unmarshal(index, &expected))
	require.NotEmpty(t, expected.Programs)
	for _, want := range expected.Programs {
		t.Run(want.File, func(t *testing.T) {
			t.Parallel()
			module, err := os.ReadFile(filepath.Join(dir, want.File))
			require.NoError(t, err)
			if want.Error != "" {
				for _, form := range []engines.IR{engines.Core13, engines.Loop} {
					_, err = start(t, engines.Config{}).Load(t.Context(), form, module)
					assert.ErrorContains(t, err, want.Error)
				}
				return
			}
			got := run(t, module, "ExternCall")
			if want.Blocks < 1000 {
				everyWay(t, module)
				assert.Len(t, run(t, module, "Block").Events, want.Blocks)
			} else {
				assert.Equal(t, got, run(t, convert(t, module, "loop"), "ExternCall"))
			}
			got.Events = nil
			assert.Equal(t, outcome{Value: string(want.Value), Stdout: want.Stdout, Status: want.Status}, got)
		})
	}
}

// The spellings that real files have, and that irtest does not write.
func TestDialects(t *testing.T) {
	const preamble = `{"op":"const","dst":1,"value":{"type":"i64","value":7}},
		{"op":"const","dst":2,"value":{"type":{"kind":"handle","box_type":"StringBox"},"value":"A.id/1"}},`
	for inst, want := range map[string]string{
		`{"op":"const","dst":9,"value":{"type":"void","value":0}}`:                                               "null",
		`{"op":"const","dst":9,"value":{"type":"i1","value":"1"}}`:                                               "true",
		`{"op":"const","dst":9,"value":{"type":"f64","value":2}}`:                                                "2.0",
		`{"op":"binop","dst":9,"op_kind":"Shl","lhs":1,"rhs":1,"dst_type":{}}`:                                   "896",
		`{"op":"compare","dst":9,"cmp":"Ge","lhs":1,"rhs":1,"cmp_kind":"string"}`:                                "true",
		`{"op":"typeop","dst":9,"op_kind":"Check","value":1,"ty":"Integer"}`:                                     "true",
		`{"op":"release_strong","values":[55]},{"op":"unop","dst":9,"kind":"neg","src":1}`:                       "-7",
		`{"op":"call","dst":9,"func":2,"args":[1]}`:                                                              "7",
		`{"op":"call","dst":9,"func":1,"args":[1]}`:                                                              "E_TYPE",
		`{"op":"mir_call","dst":9,"mir_call":{"callee":{"type":"Global","name":"A.id"},"args":[1]}}`:             "7",
		`{"op":"mir_call","dst":9,"callee":{"type":"Constructor","box_name":"MapBox"}}`:                          "{}",
		`{"op":"mir_call","dst":9,"callee":{"type":"Method","method":"len","receiver":2}}`:                       "6",
		`{"op":"mir_call","dst":9,"callee":{"type":"Method","name":"len"},"args":[2]}`:                           "6",
		`{"op":"mir_call","dst":9,"callee":{"type":"Extern","name":"print/1"},"args":[1]}`:                       "null",
		`{"op":"call","dst":9,"callee":{"type":"Method","box_name":"A","name":"id","receiver":null},"args":[1]}`: "7",
	} {
		module := `{"functions":[{"name":"A.id/1","blocks":[{"id":3,"instructions":[{"op":"ret","value":0}]}]},
			{"name":"Main.main/0","blocks":[{"id":5,"instructions":[` + preamble + inst + `,{"op":"jump","target":1}]},
			{"id":1,"instructions":[{"op":"phi","dst":10,"values":[{"pred":5,"value":9}]},{"op":"ret","value":10}]},
			{"id":2,"instructions":[]}]}]}`
		assert.Equal(t, want, everyWay(t, []byte(module)).Value, inst)
	}
}

// The compiler writes a bool as an i64, and says what it is only in the function's metadata.
func TestValueTypes(t *testing.T) {
	for _, c := range []struct{ source, types, want string }{
		{`2 = newbox MapBox; 3 = boxcall has 2 #"k"; 4 = const 0; 5 = == 3 4; branch 5 1 2
			1: ret #"absent"; 2: ret #"present"`, `{"3": "i1", "4": "i1", "5": "i1"}`, `"absent"`},
		{`1 = const 1; 2 = + #"is " 1; ret 2`, `{"1": "i1", "2": "i64"}`, `"is true"`},
		{`1 = const 1; 2 = const 1; 3 = == 1 2; ret 3`, `{"1": "i1", "2": "i64"}`, `false`},
		{`1 = const 1; 2 = typeop check Bool 1; 3 = & 1 2; ret 3`, `{"1": "i1"}`, `true`},
		{`1 = const 0; jump 1; 1: 2 = phi 1 0; ret 2`, `{"1": {"kind": "handle", "box_type": "BoolBox"}}`, `false`},
		{`1 = const 1; 2 = call other; 3 = + 2 #1; ret 3; func other; 1 = const 1; ret 1`, `{"1": "i1"}`, `2`},
		{`1 = const 3; 2 = / 1 #2.0; ret 2`, `{"1": "f64"}`, `1.5`},

		// A type that the value cannot have is a wrong guess of the compiler's.
		{`1 = const 5; ret 1`, `{"1": "i1"}`, `5`},
		{`1 = const 9007199254740993; ret 1`, `{"1": "f64"}`, `9007199254740993`},
		{`1 = + #0 #1; ret 1`, `{"1": "i1"}`, `1`},
		{`1 = const 1; ret 1`, `{"1": null, "x": "i1", "4294967297": "i1"}`, `1`},
		{`1 = const 1; ret 1`, `["i1", "i1"]`, `1`},
	} {
		module := strings.Replace(string(irtest.MIR(c.source)), `"name":"main"`, `"name":"main","metadata":{"value_types":`+c.types+"}", 1)
		assert.Equal(t, c.want, everyWay(t, []byte(module)).Value, c.source)
		assert.Equal(t, c.want, run(t, convert(t, []byte(module), "bin")).Value, c.source)
	}
}
