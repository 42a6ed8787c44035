// These tests run in a module of their own, beside the packages that TestGeneratedPackages writes.
package zoo

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"

	"user/awkward"
	"user/base64"
	"user/cmath"
	"user/difflib"
	"user/fractions"
	"user/grids"
	"user/http"
	"user/json"
	"user/kiln"
	"user/math"
	linear "user/sklearnlinearmodel"
	"user/textwrap"
	"user/urllibparse"
)

func startFreely(t *testing.T, opts ...bridge.Option) *bridge.Bridge {
	py := must(bridge.Start(t.Context(), append(opts, bridge.WithImportPath("testdata"))...))(t)
	t.Cleanup(func() { py.Close() })
	return py
}

func TestStandardModules(t *testing.T) {
	ctx, py := t.Context(), startFreely(t)
	text := func(o bridge.Object, err error) string { return must(must(o, err)(t).Str(ctx))(t) }
	assert.Equal(t, "3.0", text(math.Sqrt(ctx, py, 9)))
	assert.InDelta(t, 3.14159, must(math.Pi(ctx, py))(t), 1e-5)
	assert.Equal(t, "b'aGk='", text(base64.B64encode(ctx, py, []byte("hi"), nil)))
	assert.Equal(t, "a\nb", text(textwrap.Fill(ctx, py, "a b", &textwrap.FillOptions{Width: 1})))
	assert.Equal(t, "[1;2]", text(json.Dumps(ctx, py, []int{1, 2}, &json.DumpsOptions{Separators: []string{";", ":"}})))

	third := must(fractions.NewFraction(ctx, py, &fractions.NewFractionOptions{Numerator: 2, Denominator: 6}))(t)
	assert.Equal(t, "3", text(third.Denominator(ctx)))
	assert.Equal(t, "1", text(math.Ceil(ctx, py, third)), "an instance from another generated package")
	assert.Equal(t, "404", text(math.Floor(ctx, py, http.HTTPStatusNotFound)))
	assert.Equal(t, "a://b/c", text(urllibparse.SplitResult{Scheme: "a", Netloc: "b", Path: "/c", Query: "", Fragment: ""}.Geturl(ctx, py)))
	assert.Len(t, must(collect(difflib.UnifiedDiff(ctx, py, []string{"a"}, []string{"b"}, nil)))(t), 5)
}

func TestScikitLearn(t *testing.T) {
	ctx, py := t.Context(), startFreely(t, libraries)
	model := must(linear.NewLinearRegression(ctx, py, &linear.NewLinearRegressionOptions{FitIntercept: false}))(t)
	must(model.Fit(ctx, [][]float64{{1}, {2}}, []float64{3, 6}, nil))(t)
	assert.InDeltaSlice(t, []float64{3}, must(bridge.As[[]float64](ctx, must(model.Coef(ctx))(t)))(t), 1e-9)
	assert.InDeltaSlice(t, []float64{30}, must(bridge.As[[]float64](ctx, must(model.Predict(ctx, [][]float64{{10}}))(t)))(t), 1e-9)

	grid := must(grids.Doubled(ctx, py, bridge.Array[float32]{Data: []float32{1, 2}, Shape: []int{2, 1}}))(t)
	assert.Equal(t, bridge.Array[float64]{Data: []float64{2, 4}, Shape: []int{2, 1}}, grid)
}

func TestStubs(t *testing.T) {
	ctx, py := t.Context(), startFreely(t)
	twin := must(must(kiln.NewOven(ctx, py, 900))(t).Twin(ctx))(t)
	assert.Equal(t, 900, must(twin.Heat(ctx))(t))
	assert.Equal(t, kiln.Report{Pots: 2, Heat: 950}, must(twin.Fire(ctx, []string{"a", "b"}, &kiln.OvenFireOptions{Boost: new(50)}))(t))
	assert.Equal(t, 600.0, must(kiln.OvenCone(ctx, py, 6))(t))
	assert.Equal(t, "abab", must(kiln.Glaze(ctx, py, "ab"))(t).String())
	assert.Equal(t, 5, must(kiln.Cool(ctx, py, 10, &kiln.CoolOptions{Slowly: new(true)}))(t))
	assert.Equal(t, 3, must(kiln.Measure(ctx, py, "jug"))(t))

	radius, angle, err := cmath.Polar(ctx, py, 2)
	require.NoError(t, err)
	assert.Equal(t, []float64{2, 0}, []float64{radius, angle})
}

func TestAwkwardNames(t *testing.T) {
	ctx, py := t.Context(), startFreely(t)
	assert.Equal(t, "(1, 'a', True, 2, 3, 4, 'b', 5, 6)",
		must(awkward.Func(ctx, py, 1, "a", true, 2, 3, 4, "b", 5, &awkward.FuncOptions{Opts: new(6)}))(t))
	a, b, err := awkward.Locals(ctx, py, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	require.NoError(t, err)
	assert.Equal(t, []int{10, 35}, []int{a, b})
	assert.Equal(t, []int{3, 2, 1, 4}, []int{
		must(awkward.GetItem(ctx, py))(t), must(awkward.GetItem_(ctx, py))(t), must(awkward.GetItem__(ctx, py))(t),
		must(awkward.NewThing(ctx, py))(t),
	})
	assert.Equal(t, "thing", must(awkward.NewThing_(ctx, py))(t).Type())
	assert.Equal(t, "thing", must(awkward.Alias(ctx, py))(t).Type())
	assert.Equal(t, 8, must(awkward.X名前(ctx, py, 8))(t))
	assert.Equal(t, "1000000000000000000000000000000", must(awkward.Huge(ctx, py))(t).String())

	tuple := must(awkward.NewTuple_(ctx, py))(t)
	assert.Equal(t, 5, must(tuple.Object_(ctx))(t))
	assert.Equal(t, "closed", must(tuple.Close(ctx))(t))
	assert.Equal(t, 7, must(must(awkward.NewSecretive(ctx, py, 1, 2))(t).Derived(ctx))(t))

	given := awkward.Headers{ContentType: "text", AB: 1, X1st: true}
	got := must(awkward.Headers_(ctx, py, given, map[string]any{"a,b": 9}))(t)
	given.X = 9
	assert.Equal(t, given, got)
	assert.Equal(t, "[<Quote.A: '\"`\\n\\x00%d'>, <Ratio.TINY: 1e-300>]", must(Show(ctx, py, []any{awkward.QuoteA, awkward.RatioTiny}))(t))
}
