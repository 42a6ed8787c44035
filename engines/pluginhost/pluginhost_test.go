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
