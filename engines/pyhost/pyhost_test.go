package pyhost_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/enginetest"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
	"github.com/tnkbridge/tnkbridge/engines/pyhost"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	if err := runWithNumPy(context.Background(), "../../examples/nyash/numpy.json"); err != nil {
		log.Fatal(err)
	}
	// Output:
	// [[5, 14], [14, 50]]
	// mean: 20.75
}

func runWithNumPy(ctx context.Context, path string) error {
	program, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	py, err := bridge.Start(ctx, bridge.WithPackages("numpy", "pandas"))
	if err != nil {
		return err
	}
	defer py.Close()
	engine, err := engines.InProcess(engines.Config{Hosts: []engines.Host{pyhost.New(py)}})
	if err != nil {
		return err
	}
	defer engine.Close()
	module, err := engine.Load(ctx, engines.Core13, program)
	if err != nil {
		return err
	}
	result, err := module.Run(ctx)
	fmt.Print(result.Stdout)
	return err
}

func start(t *testing.T) (*bridge.Bridge, *engines.Client) {
	py, err := bridge.Start(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { py.Close() })
	return py, enginetest.Start(t, pyhost.New(py))
}

func TestObjects(t *testing.T) {
	py, client := start(t)
	for source, want := range map[string]string{
		`1 = externcall math.hypot #3 #4`:                                           `5.0`,
		`1 = externcall py.int #"9007199254740993"`:                                 `9007199254740993`,
		`2 = externcall pow #2 #70; 1 = + #"" 2`:                                    `"1180591620717411303424"`,
		`2 = externcall list; boxcall append 2 #null; 1 = copy 2`:                   `[null]`,
		`2 = externcall tuple #"ab"; 3 = boxcall toValue 2; 1 = boxcall get 3 #1`:   `"b"`,
		`2 = externcall str.encode #"é"; 1 = boxcall hex 2`:                         `"c3a9"`,
		`1 = externcall object`:                                                     `{"$box":"object"}`,
		`1 = externcall datetime.date #2020 #1 #2`:                                  `{"$box":"date"}`,
		`2 = externcall fractions.Fraction #1 #3; 1 = typeop check Fraction 2`:      `true`,
		`2 = externcall operator.mul #"ab" #1000000; 1 = boxcall length 2`:          `2000000`,
		`2 = externcall types.SimpleNamespace; field_set x 2 #4; 1 = field_get x 2`: `4`,
		`2 = newbox ArrayBox; 3 = externcall range #2; boxcall push 2 3; 4 = newbox MapBox; boxcall set 4 #"k" 2
			1 = externcall repr 4`: `"{'k': [range(0, 2)]}"`,
		`1 = externcall eval #"1"`:                       `E_DENIED`,
		`2 = externcall list; 1 = field_get __class__ 2`: `E_DENIED`,
		`1 = externcall env.get #"PATH"`:                 `E_DENIED`,
		`1 = externcall math.sqrt #-1`:                   `E_HOST`,
		`2 = newbox ConsoleBox; 1 = externcall repr 2`:   `E_TYPE`,
		`1 = newbox Unknown`:                             `E_NO_BOX`,
	} {
		for _, form := range []engines.IR{engines.Core13, engines.Loop} {
			assert.Equal(t, want, enginetest.Result(t, client, form, source+"; ret 1"), source)
		}
	}
	stats, err := py.Stats(t.Context())
	require.NoError(t, err)
	assert.Zero(t, stats.LiveHandles)
}

func TestDroppedObjectsAreReleasedDuringTheCall(t *testing.T) {
	_, client := start(t)
	assert.Equal(t, "true", enginetest.Result(t, client, "", `1 = externcall weakref.WeakSet; 2 = const 0; jump 1
		1: 3 = externcall threading.Event; boxcall add 1 3; 2 = + 2 #1; 4 = < 2 #1000; branch 4 1 2
		2: 5 = externcall len 1; 6 = < 5 #400; ret 6`))
}

func TestTheEngineOutlivesPython(t *testing.T) {
	_, client := start(t)
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	module, err := client.Load(t.Context(), "", irtest.MIR("externcall time.sleep #1000; ret"))
	require.NoError(t, err)
	_, err = module.Run(ctx)
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	assert.Equal(t, "E_HOST", enginetest.Result(t, client, "", "externcall signal.raise_signal #9; ret"))
	assert.Equal(t, "3", enginetest.Result(t, client, "", "1 = externcall abs #-3; ret 1"))
}
