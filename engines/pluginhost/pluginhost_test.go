//go:build unix

package pluginhost_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/enginetest"
	"github.com/tnkbridge/tnkbridge/engines/pluginhost"
	"github.com/tnkbridge/tnkbridge/engines/pyhost"
	"github.com/tnkbridge/tnkbridge/plugins"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	libraries, err := plugins.Open(context.Background(), "testdata/absent.toml", plugins.WithWarnings(nil))
	if err != nil {
		log.Fatal(err)
	}
	engine, err := engines.InProcess(engines.Config{Hosts: []engines.Host{pluginhost.New(libraries)}})
	if err != nil {
		log.Fatal(err)
	}
	defer libraries.Close()
	defer engine.Close()

	module, err := engine.Load(context.Background(), engines.Core13, []byte(`{"funcs": [{"blocks": [{"id": 0,
		"inst": [{"op": "NewBox", "dst": 0, "type": "TallyBox"}], "term": {"term": "Return", "value": 0}}]}]}`))
	if err == nil {
		_, err = module.Run(context.Background())
	}
	if failure := (*engines.Error)(nil); errors.As(err, &failure) {
		fmt.Println(failure.Code) // the box is configured, but its library is not installed
	}
	// Output: E_HOST
}

func TestBoxes(t *testing.T) {
	libraries, err := plugins.Open(t.Context(), enginetest.Plugin(t, "testdata/tally.c"), plugins.WithIsolation())
	require.NoError(t, err)
	defer libraries.Close()
	py, err := bridge.Start(t.Context())
	require.NoError(t, err)
	defer py.Close()
	client := enginetest.Start(t, pluginhost.New(libraries), pyhost.New(py))
	for source, want := range map[string]string{
		`boxcall birth 2; boxcall inc 2; 1 = boxcall inc 2`: `2`,
		`1 = boxcall live 2`: `1`,
		`3 = newbox TallyBox; boxcall fini 3; 1 = boxcall live 2`:             `1`,
		`boxcall fini 2; 1 = boxcall inc 2`:                                   `E_HOST`,
		`1 = boxcall echo 2 #"é" #1.5 #true`:                                  `["é",1.5,true]`,
		`3 = newbox ArrayBox; boxcall push 3 #104; 1 = boxcall echo 2 3`:      `"h"`,
		`3 = newbox ArrayBox; boxcall push 3 #255; 1 = boxcall echo 2 3`:      `[255]`,
		`boxcall inc 2; 3 = boxcall echo 2 2; 1 = boxcall inc 3`:              `2`,
		`1 = externcall TallyBox.echo #7`:                                     `7`,
		`1 = externcall TallyBox.fly`:                                         `E_HOST`,
		`1 = copy 2`:                                                          `{"$box":"TallyBox"}`,
		`1 = + #"a " 2`:                                                       `"a TallyBox"`,
		`1 = boxcall fly 2`:                                                   `E_NO_METHOD`,
		`1 = boxcall refuse 2`:                                                `E_HOST`,
		`1 = boxcall crash 2`:                                                 `E_HOST`,
		`1 = newbox OtherBox`:                                                 `E_NO_BOX`,
		`3 = externcall range #5; 4 = externcall len 3; 1 = boxcall echo 2 4`: `5`,
		`3 = externcall range #5; 1 = externcall py.nowhere 3`:                `E_HOST`,
		`3 = externcall range #5; 1 = boxcall echo 2 3`:                       `E_TYPE`,
		`1 = externcall repr 2`:                                               `E_TYPE`,
		`3 = const 0; jump 1; 1: newbox TallyBox; 3 = + 3 #1; 4 = < 3 #700; branch 4 1 2
			2: 5 = boxcall live 2; 1 = < 5 #400`: `true`,
	} {
		assert.Equal(t, want, enginetest.Result(t, client, "", "2 = newbox TallyBox;"+source+"; ret 1"), source)
	}
}

// The compiler repeats the receiver as the first argument when it knows a plugin's type, and not otherwise.
func TestARepeatedReceiverIsNoArgument(t *testing.T) {
	libraries, err := plugins.Open(t.Context(), enginetest.Plugin(t, "testdata/tally.c"), plugins.WithIsolation())
	require.NoError(t, err)
	defer libraries.Close()
	client := enginetest.Start(t, pluginhost.New(libraries))
	for _, c := range []struct{ box, certainty, args, want string }{
		{"TallyBox", "Known", "3, 5", `7`},
		{"TallyBox", "Known", "3", `null`},
		{"TallyBox", "Known", "5", `7`},
		{"TallyBox", "Known", "3, 1", `TallyBox`},
		{"RuntimeDataBox", "Union", "3", `TallyBox`},
	} {
		for _, form := range []engines.IR{engines.Core13, engines.Loop} {
			module, err := client.Load(t.Context(), form, fmt.Appendf(nil, `{"functions": [{"blocks": [{"id": 0, "instructions": [
				{"op": "newbox", "dst": 1, "type": "TallyBox"}, {"op": "const", "dst": 5, "value": 7},
				{"op": "copy", "dst": 2, "src": 1}, {"op": "copy", "dst": 3, "src": 2}, {"op": "copy", "dst": 4, "src": 1},
				{"op": "mir_call", "dst": 6, "mir_call": {"args": [%s], "callee":
					{"type": "Method", "name": "echo", "receiver": 4, "box_name": %q, "certainty": %q}}},
				{"op": "externcall", "func": "print", "args": [6]}, {"op": "ret"}]}]}]}`, c.args, c.box, c.certainty))
			require.NoError(t, err)
			result, err := module.Run(t.Context())
			require.NoError(t, err)
			assert.Equal(t, c.want+"\n", result.Stdout, c)
		}
	}
}
