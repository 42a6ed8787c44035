package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/security"
)

// with evaluates source in which x is a Go value.
func with[T any](t *testing.T, on bridge.Caller, x any, source bridge.Source) (T, error) {
	return bridge.Eval[T](t.Context(), on, source, bridge.Kw("x", x))
}

var forecast = bridge.Func{
	Go: func(_ context.Context, city string, days int) (string, error) {
		return fmt.Sprint(city, ":", days), nil
	},
	Name: "forecast", Doc: `The "weather" ahead.`, Params: []string{"city", "days"}, Defaults: map[string]any{"days": 3},
}

func TestAFuncTakesKeywords(t *testing.T) {
	py := start(t)
	assert.Equal(t, []string{"Oslo:2", "Lima:3", "Rome:1"},
		check.Must(with[[]string](t, py, forecast, "x(days=2, city='Oslo'), x('Lima'), x('Rome', 1)"))(t))
	assert.ErrorContains(t, check.Failure(with[any](t, py, &forecast, "x(town='Oslo')")), "forecast() got an unexpected keyword argument 'town'")
	assert.ErrorContains(t, check.Failure(with[any](t, py, forecast.Go, "x(city='Oslo', days=1)")), "bridge.Func with Params")

	open := bridge.Func{Go: func(a int, more bridge.Kwargs) int { return a + len(more) }, Params: []string{"a"}}
	assert.Equal(t, 7, check.Must(with[int](t, py, open, "x(b=0, a=5, c=0)"))(t))
	made := func() bridge.Func { return forecast }
	assert.Equal(t, "Oslo:3", check.Must(with[string](t, py, made, "x()(city='Oslo')"))(t))
}

func TestSignatures(t *testing.T) {
	type tree struct {
		Label    string `json:"name"`
		MaxDepth *int
		Branches []tree
	}
	py := start(t)
	for want, fn := range map[string]any{
		"(city: str, days: int = 3) -> str":  forecast,
		"(arg1, arg2, /)":                    forecast.Go,
		"(arg1, /, *args)":                   fmt.Sprintf,
		"(arg1: str, /) -> str":              bridge.Func{Go: strings.ToUpper},
		"(format: str, *values: Any) -> str": bridge.Func{Go: fmt.Sprintf, Params: []string{"format", "values"}},
		"(a: list[float], b: dict[str, set[int]], c: bytes | None, **kwargs) -> None": bridge.Func{
			Go: func([]float32, map[string]map[int]struct{}, *[]byte, bridge.Kwargs) error { return nil }, Params: []string{"a", "b", "c"},
		},
		"(arg1: datetime.datetime, arg2: Any, /) -> tuple[datetime.timedelta, tuple[bool, bool]]": bridge.Func{
			Go: func(time.Time, bridge.Object) (_ time.Duration, _ [2]bool) { return },
		},
	} {
		assert.Equal(t, want, check.Must(with[string](t, py, fn, "import inspect\nstr(inspect.signature(x))"))(t))
	}
	assert.Equal(t, []any{"forecast", `The "weather" ahead.`, true},
		check.Must(with[[]any](t, py, forecast, "import inspect\nx.__name__, inspect.getdoc(x), inspect.isfunction(x)"))(t))
	assert.Equal(t, "tree {'name': <class 'str'>, 'max_depth': int | None, 'branches': list[typing.Any]}",
		check.Must(with[string](t, py, bridge.Func{Go: func(tree) {}}, `
			from typing import get_type_hints
			tree = get_type_hints(x)["arg1"]
			f"{tree.__name__} {get_type_hints(tree)}"`))(t))
}

func TestAWrongDescriptionIsRefused(t *testing.T) {
	py, circular := start(t), map[string]any{}
	named := func(names ...string) bridge.Func { return bridge.Func{Go: strings.Repeat, Params: names} }
	circular["n"] = bridge.Func{Go: strings.Repeat, Params: []string{"s", "n"}, Defaults: circular}
	for want, x := range map[string]any{
		"must be a func":                     bridge.Func{Go: 1},
		"2 parameters to name, and 1 Params": named("s"),
		"duplicate argument":                 named("s", "s"),
		"cannot be the name of a parameter":  named("s", "n=print(1)"),
		"the parameters of Repeat":           named("s", "class"),
		"for the last of its Params":         bridge.Func{Go: strings.Repeat, Params: []string{"s", "n"}, Defaults: map[string]any{"s": ""}},
		"holds itself":                       circular["n"],
		"only a method of an Instance":       bridge.Func{Go: func(bridge.Self) {}},
		"Instance.Go is nil":                 bridge.Instance{Go: (*tally)(nil)},
		"must be a pointer":                  bridge.Instance{Go: tally{}},
		`"add", which is no method`:          bridge.Instance{Go: &tally{}, Methods: map[string]bridge.Func{"add": {}}},
		"a base must be a class":             bridge.Instance{Go: &tally{}, Bases: []any{"math.pi"}},
		"abstract":                           bridge.Instance{Go: &tally{}, Bases: []any{"collections.abc.Mapping"}},
	} {
		assert.ErrorContains(t, check.Failure(with[any](t, py, x, "1")), want)
	}
	eventually(t, "the loans to end", func() bool { return check.Must(py.Stats(t.Context()))(t).Loans == 0 })
}

func TestAwaitedFuncsOverlap(t *testing.T) {
	py := start(t)
	var arrived sync.WaitGroup
	arrived.Add(10)
	meet := bridge.Func{Async: true, Go: func(ctx context.Context, n int) (int, error) {
		arrived.Done()
		arrived.Wait() // which ends only if all ten run at once
		return bridge.Eval[int](ctx, py, "import asyncio\nawait asyncio.sleep(0, n * 2)", bridge.Kw("n", n))
	}}
	got, err := bridge.Eval[int](within(t, patience), py, `
		import asyncio, inspect
		assert inspect.iscoroutinefunction(meet)
		sum(await asyncio.gather(*map(meet, range(10))))`, bridge.Kw("meet", meet))
	require.NoError(t, err)
	assert.Equal(t, 90, got)

	failure := errors.New("closed on Sundays")
	fail := bridge.Func{Async: true, Go: func() error { return failure }}
	assert.ErrorIs(t, check.Failure(with[any](t, py, fail, "import asyncio\nasyncio.run(x())")), failure)
}

func TestCancellingATaskCancelsItsFunc(t *testing.T) {
	started, ended := make(chan struct{}), make(chan error, 1)
	py := start(t, bridge.WithHostModule("host",
		bridge.Kw("started", bridge.Func{Async: true, Go: func() { <-started }}),
		bridge.Kw("hang", bridge.Func{Async: true, Go: func(ctx context.Context) {
			close(started)
			<-ctx.Done()
			ended <- ctx.Err()
		}})))
	check.Must(bridge.Eval[bool](within(t, patience), py, `
		import asyncio, host
		task = asyncio.create_task(host.hang())
		await host.started()
		task.cancel()`))(t)
	select {
	case err := <-ended:
		assert.ErrorIs(t, err, context.Canceled)
	case <-time.After(patience):
		t.Error("the func was not cancelled")
	}
}

type tally struct{ Total int }

func (c *tally) Add(n int) *tally { c.Total += n; return c }
func (c *tally) TotalSoFar() int  { return c.Total }
func (c *tally) String() string   { return fmt.Sprint("tally of ", c.Total) }

func TestAValueAsAnObject(t *testing.T) {
	py, counted := start(t), &tally{}
	x := bridge.Instance{Go: counted, Methods: map[string]bridge.Func{"Add": {Params: []string{"n"}}}}
	assert.Equal(t, []any{true, int64(5), "tally of 5", "tally", false},
		check.Must(with[[]any](t, py, x, "x.add(2).add(n=3) is x, x.total_so_far(), str(x), type(x).__name__, hasattr(x, 'total')"))(t))
	assert.Equal(t, 6, check.Must(with[int](t, py, x, "import copy\ncopy.copy(x).add(1).total_so_far()"))(t))
	assert.Equal(t, 6, counted.Total)
	for source, want := range map[bridge.Source]string{
		"import copy\ncopy.deepcopy(x)": "needs a method Clone", "import pickle\npickle.dumps(x)": "neither make nor pickle",
		"type(x)()": "neither make nor pickle",
	} {
		assert.ErrorContains(t, check.Failure(with[any](t, py, x, source)), want)
	}
	eventually(t, "the loans to end", func() bool { return check.Must(py.Stats(t.Context()))(t).Loans == 0 })

	sized := bridge.Instance{Go: counted, Methods: map[string]bridge.Func{"TotalSoFar": {Name: "__len__"}}}
	assert.Equal(t, 6, check.Must(bridge.CallAs[int](t.Context(), py, "len", sized))(t))
}

type linkFinder struct{ found []string }

func (f *linkFinder) HandleStartTag(ctx context.Context, self bridge.Self, tag string, attrs [][2]string) error {
	at, err := bridge.CallAs[[2]int](ctx, self, "getpos")
	f.found = append(f.found, fmt.Sprint(tag, attrs, at[0]))
	return err
}

func (f *linkFinder) HandleEntityref(name string) { f.found = append(f.found, name) }

func TestAValueBacksASubclass(t *testing.T) {
	py, finder := start(t), &linkFinder{}
	x := bridge.Instance{Go: finder, Bases: []any{"html.parser.HTMLParser"}, Args: []any{bridge.Kw("convert_charrefs", false)}}
	check.Must(with[any](t, py, x, `
		from html.parser import HTMLParser
		assert isinstance(x, HTMLParser)
		x.feed('<p>\n<a href="/tea">&amp;</a>')
		x.handle_starttag(attrs=[], tag="br")`))(t)
	assert.Equal(t, []string{"p[] 1", "a[[href /tea]] 2", "amp", "br[] 2"}, finder.found)

	base := check.Must(bridge.Eval[bridge.Object](t.Context(), py, `
		class Base:
			total_so_far = property()
			async def add(self, amount=4): ...
		Base`))(t)
	x = bridge.Instance{Go: &tally{}, Bases: []any{base}}
	assert.Equal(t, 5, check.Must(with[int](t, py, x, "await x.add()\n(await x.add(amount=1)).total_so_far"))(t))

	py = start(t, bridge.WithPolicy(security.Policy{AllowModules: []string{"builtins"}}))
	for _, x := range []bridge.Instance{
		{Go: finder, Bases: []any{"html.parser.HTMLParser"}}, {Go: &tally{}, Methods: map[string]bridge.Func{"Add": {Name: "_add"}}},
	} {
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "id", x)), bridge.ErrSecurityViolation)
	}
}

// A centrer is a scikit-learn transformer that subtracts the least value it was fitted to.
type centrer struct{ least float64 }

func (c *centrer) Clone() *centrer { return new(*c) }

func (c *centrer) Fit(rows [][]float64, _ ...bridge.Object) *centrer {
	c.least = slices.Min(slices.Concat(rows...))
	return c
}

func (c *centrer) Transform(rows [][]float64) [][]float64 {
	for _, row := range rows {
		row[0] -= c.least
	}
	return rows
}

func TestLibrariesThatInspectCallbacks(t *testing.T) {
	if testing.Short() {
		t.Skip("-short tests the standard library only")
	}
	py := start(t, bridge.WithPackages("httpx", "pandas", "pillow", "polars", "scikit-learn")) // as for the tests of gen
	line := func(xs []float64, slope, offset float64) []float64 {
		for i := range xs {
			xs[i] = slope*xs[i] + offset
		}
		return xs
	}
	for _, x := range []any{line, bridge.Func{Go: line, Params: []string{"x", "slope", "offset"}}} {
		assert.InDeltaSlice(t, []float64{2, 1}, check.Must(with[[]float64](t, py, x, `
			from scipy.optimize import curve_fit
			curve_fit(x, [0, 1, 2, 3], [1, 3, 5, 7])[0]`))(t), 1e-6)
	}

	original := &centrer{}
	x := bridge.Instance{Go: original, Bases: []any{"sklearn.base.TransformerMixin", "sklearn.base.BaseEstimator"}}
	assert.InDeltaSlice(t, []float64{20, 24, 20, 20}, check.Must(with[[]float64](t, py, x, `
		import copy
		from sklearn.linear_model import LinearRegression
		from sklearn.model_selection import cross_validate
		from sklearn.pipeline import make_pipeline

		rows, targets = [[10], [11], [12], [13]], [20, 22, 24, 26]
		model = make_pipeline(x, LinearRegression()).fit(rows, targets)
		folds = cross_validate(model, rows, targets, cv=2, return_estimator=True, error_score="raise")["estimator"]
		[model[-1].intercept_] + [each.predict([[10 + 2 * (each is folds[0])]])[0] for each in [*folds, copy.deepcopy(model)]]`))(t), 1e-6)
	assert.InDelta(t, 10, original.least, 0)
}

func TestWhatEmbedsAnObjectIsThatObject(t *testing.T) {
	type list struct {
		bridge.Object `py:"-"`
		py            bridge.Caller
	}
	type queue struct{ list }
	type optional struct{ *bridge.Object }
	type named struct {
		bridge.Object `py:"inner"`
	}
	py := start(t)
	o := object(t, py, "[1]")
	same := func(x any) string {
		return check.Must(bridge.Eval[string](t.Context(), py, "repr(x).replace('[1]', 'o')", bridge.Kw("x", x)))(t)
	}
	for _, x := range []any{list{o, py}, &list{o, py}, queue{list{o, py}}, optional{&o}} {
		assert.Equal(t, "o", same(x))
	}
	assert.Equal(t, "[None, {'inner': o}]", same([]any{optional{}, named{o}}))
	assert.Equal(t, "["+strings.Repeat("o, ", 19)+"o]", same(slices.Repeat([]list{{o, py}}, 20)))
	assert.Equal(t, "[1, 1]", check.Must(check.Must(o.Op(t.Context(), "+", list{o, py}))(t).Repr(t.Context()))(t))
}
