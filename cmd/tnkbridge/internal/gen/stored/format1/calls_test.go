// bindings.go stands for what users have stored, so it is never edited or generated
// again: every release must compile it and pass these tests.

package zoo

import (
	"iter"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/security"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// options allow only the module itself, so the bindings cannot lean on any other.
var options = []bridge.Option{
	bridge.WithImportPath("testdata"), bridge.WithPolicy(security.Policy{AllowModules: []string{"zoo"}}),
}

func start(t *testing.T) *bridge.Bridge {
	py := must(bridge.Start(t.Context(), options...))(t)
	t.Cleanup(func() { py.Close() })
	return py
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		require.NoError(t, err)
		return value
	}
}

func collect[T any](seq iter.Seq2[T, error]) (items []T, _ error) {
	for item, err := range seq {
		if err != nil {
			return items, err
		}
		items = append(items, item)
	}
	return items, nil
}

func TestParameters(t *testing.T) {
	ctx, py := t.Context(), start(t)
	assert.Equal(t, 20, must(Price(ctx, py, 2, "week", nil))(t))
	assert.Equal(t, 50, must(Price(ctx, py, 2, "end", &PriceOptions{Children: new(3)}))(t))
	assert.Equal(t, 70, must(Price(ctx, py, 2, "end", &PriceOptions{Children: new(3), Cap: tnkvalue.None()}))(t))

	assert.Equal(t, "(0, 2, (), {})", must(Spread(ctx, py, &SpreadOptions{A: new(0)}))(t))
	all := &SpreadOptions{A: new(5), B: new(6), Named: map[string]string{"z": "1", "k": "2"}}
	assert.Equal(t, "(5, 6, (7, 8), {'k': '2', 'z': '1'})", must(Spread(ctx, py, all, 7, 8))(t))
	_, err := Spread(ctx, py, &SpreadOptions{B: new(6)})
	assert.ErrorContains(t, err, "zoo.spread needs its option a")

	assert.Equal(t, 2*time.Hour, must(Later(ctx, py, time.Hour))(t))
	length := func(name string) (float64, error) { return float64(len(name)), nil }
	assert.Equal(t, 5.0, must(Total(ctx, py, []string{"ox", "emu"}, length))(t))
	assert.Equal(t, 40, must(Capacity(ctx, py))(t))
	assert.Equal(t, "list", must(Echo(ctx, py, []int{1}))(t).Type())
	_, err = Liar(ctx, py)
	assert.ErrorIs(t, err, bridge.ErrTypeMismatch)
}

func TestCopies(t *testing.T) {
	ctx, py := t.Context(), start(t)
	cub := must(NewAnimal(ctx, py, "cub", DietMeat, &NewAnimalOptions{Tags: []string{"shy"}}))(t)
	assert.Equal(t, Animal{Name: "cub", Diet: DietMeat, Mass: 1.5, Tags: []string{"shy"}}, cub)
	require.NoError(t, cub.Feed(ctx, py, 2))
	assert.Equal(t, 3.5, must(Weigh(ctx, py, cub))(t))

	cub.Mother = &Animal{Name: "ma", Diet: DietPlants}
	assert.Equal(t, "[Animal(name='cub', diet=<Diet.MEAT: 'meat'>, mass=3.5, tags=('shy',), mother="+
		"Animal(name='ma', diet=<Diet.PLANTS: 'plants'>, mass=0.0, tags=(), mother=None)), Spot(x=1, y=2)]",
		must(Show(ctx, py, []any{cub, Spot{1, 2}}))(t))

	assert.Equal(t, "{'name': 'Ann', 'diet': <Diet.MEAT: 'meat'>}", must(Show(ctx, py, Visit{Name: "Ann", Diet: new(DietMeat)}))(t))
	assert.Equal(t, Visit{Guests: new(2)}, must(Book(ctx, py, Visit{}))(t))
	assert.Equal(t, Visit{Guests: new(1)}, must(Book(ctx, py, Visit{Guests: new(0)}))(t))

	assert.Equal(t, map[Diet]int{DietMeat: 4, DietPlants: 6}, must(Menu(ctx, py, map[Diet]struct{}{DietMeat: {}, DietPlants: {}}))(t))
	assert.Equal(t, "MEAT!", must(DietMeat.Shout(ctx, py))(t))
	assert.Regexp(t, `^<Access\.\w+\|\w+: 3>$`, must(Show(ctx, py, AccessFeed|AccessClean))(t))
	assert.Equal(t, "CLEAN Access(3)", AccessClean.String()+" "+Access(3).String())
	_, err := Show(ctx, py, Diet("stones"))
	assert.ErrorContains(t, err, "'stones' is not a valid Diet")

	cycle := map[string]any{}
	cycle["a"], cycle["b"] = cycle, cycle
	_, err = Show(ctx, py, cycle)
	assert.ErrorIs(t, err, bridge.ErrValueTooLarge)
	assert.Zero(t, must(py.Stats(ctx))(t).LiveHandles)
}

func TestClasses(t *testing.T) {
	ctx, py := t.Context(), start(t)
	pen := must(NewPen(ctx, py, "north", &NewPenOptions{Limit: new(1)}))(t)
	emu := Animal{Name: "emu", Diet: DietPlants, Tags: []string{}}
	assert.Equal(t, 1, must(pen.Add(ctx, emu))(t))
	_, err := pen.Add(ctx, emu)
	var raised *bridge.PythonError
	require.ErrorAs(t, err, &raised)
	assert.True(t, raised.Matches(Escaped))

	require.NoError(t, pen.SetLimit(ctx, 7))
	assert.Equal(t, 7, must(pen.Limit(ctx))(t))
	assert.Equal(t, emu, must(pen.Item(ctx, 0))(t))
	assert.Equal(t, []Animal{emu}, must(collect(pen.All(ctx)))(t))
	assert.Equal(t, "spare", must(must(PenSpare(ctx, py))(t).Label(ctx))(t))
	assert.Equal(t, "north", must(WrapPen(py, must(Echo(ctx, py, pen))(t)).Label(ctx))(t))
	assert.Equal(t, "wet", must(LabelOf(ctx, py, Pen(must(NewPond(ctx, py, "wet", nil))(t))))(t))
	assert.Equal(t, 81, must(must(SizeLarge(ctx, py))(t).Area(ctx))(t))

	tour, pens, spot, err := Plan(ctx, py, "a", "b")
	require.NoError(t, err)
	assert.Equal(t, Spot{3, 4}, spot)
	require.NoError(t, pens["b"].SetLabel(ctx, "c"))
	assert.Equal(t, 2, must(must(Find(ctx, py, tour.Stops, "c"))(t).Limit(ctx))(t))
	assert.Nil(t, must(Find(ctx, py, tour.Stops, "b"))(t))
	assert.Regexp(t, `^Tour\(stops=\[<zoo.Pen .*, <zoo.Pen .*\], guide=None\)$`, must(Show(ctx, py, tour))(t))

	require.NoError(t, pen.Close())
	for _, gone := range []Pen{pen, {}} {
		_, err = gone.Limit(ctx)
		assert.ErrorIs(t, err, bridge.ErrStaleHandle)
	}
}

func TestIteration(t *testing.T) {
	ctx, py := t.Context(), start(t)
	numbers, err := collect(Count(ctx, py, 3))
	assert.Equal(t, []int{0, 1, 2}, numbers)
	assert.ErrorContains(t, err, "Escaped: the rest")
	for _, err := range Count(ctx, py, 1<<40) {
		require.NoError(t, err)
		break
	}
	assert.Equal(t, []string{"counted", "counted"}, must(Log(ctx, py))(t))
	assert.Equal(t, []Spot{{0, 0}, {1, -1}}, must(collect(Stroll(ctx, py, 2)))(t))
	assert.Zero(t, must(py.Stats(ctx))(t).LiveHandles)

	assert.Equal(t, "b", must(must(collect(Build(ctx, py, "a", "b")))(t)[1].Label(ctx))(t))
	require.NoError(t, must(Opened(ctx, py))(t).With(ctx, func(state bridge.Object) error {
		assert.Equal(t, "open", state.String())
		return nil
	}))
}

func TestPool(t *testing.T) {
	ctx := t.Context()
	pool := must(bridge.NewPool(ctx, bridge.PoolConfig{Workers: 1}, options...))(t)
	defer pool.Close()
	assert.Equal(t, 10, must(Price(ctx, pool, 1, "week", nil))(t))
	assert.Equal(t, 2.0, must(Weigh(ctx, pool, Animal{Diet: DietMeat, Mass: 2}))(t))
	assert.Equal(t, 40, must(Capacity(ctx, pool))(t))
	assert.Len(t, must(collect(Stroll(ctx, pool, 3)))(t), 3)
	_, err := NewPen(ctx, pool, "north", nil)
	assert.ErrorContains(t, err, "a pool cannot keep a Python Pen")
	assert.Eventually(t, func() bool { return pool.Stats().InUse == 0 }, 30*time.Second, time.Millisecond)
}
