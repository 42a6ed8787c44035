package bridge_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// everyRoute runs a test with shared memory, without it, and with too little of it.
func everyRoute(t *testing.T, test func(*testing.T, *bridge.Bridge)) {
	for name, size := range map[string]int64{"shared": 1 << 30, "pipe": 0, "full": 20_000} {
		t.Run(name, func(t *testing.T) {
			py := startWithLibraries(t, silent, bridge.WithSharedMemory(size))
			test(t, py)
			assert.Zero(t, loans(t, py))
		})
	}
}

func count[T tnkvalue.Element](n int, of func(int) T) []T {
	numbers := make([]T, n)
	for i := range numbers {
		numbers[i] = of(i)
	}
	return numbers
}

func crosses[T tnkvalue.Element](t *testing.T, py *bridge.Bridge, dtype string, of func(int) T) {
	t.Helper()
	want := count(12_000, func(i int) T { return of(i % 100) })
	source := "(np.arange(12_000) % 100).astype('" + dtype + "')"
	converts(t, py, source, want)
	converts(t, py, source+".astype(np.dtype('"+dtype+"').newbyteorder('>'))", want)

	array := check.Must(py.Call(t.Context(), "fixture.same", bridge.Array[T]{Data: want, Shape: []int{3, 4000}}))(t)
	defer array.Close()
	same := check.Must(object(t, py, "lambda a: (a.dtype.name, a.shape, a.flags.writeable, (a.ravel() == "+source+").all())").
		Call(t.Context(), array))(t)
	assert.Equal(t, fmt.Sprintf("('%s', (3, 4000), True, np.True_)", dtype), check.Must(same.Repr(t.Context()))(t))
	assert.Equal(t, want, check.Must(bridge.CallAs[[]T](t.Context(), py, "fixture.same", want))(t), "a slice goes as a list")
}

func number[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64](i int) T {
	return T(i)
}

func TestEveryDtypeCrossesBothWays(t *testing.T) {
	everyRoute(t, func(t *testing.T, py *bridge.Bridge) {
		crosses(t, py, "bool", func(i int) bool { return i != 0 })
		crosses(t, py, "int8", number[int8])
		crosses(t, py, "int16", number[int16])
		crosses(t, py, "int32", number[int32])
		crosses(t, py, "int64", number[int64])
		crosses(t, py, "uint8", number[uint8])
		crosses(t, py, "uint16", number[uint16])
		crosses(t, py, "uint32", number[uint32])
		crosses(t, py, "uint64", number[uint64])
		crosses(t, py, "float32", number[float32])
		crosses(t, py, "float64", number[float64])
		crosses(t, py, "complex64", func(i int) complex64 { return complex(float32(i), 0) })
		crosses(t, py, "complex128", func(i int) complex128 { return complex(float64(i), 0) })
	})
}

func TestLayouts(t *testing.T) {
	everyRoute(t, func(t *testing.T, py *bridge.Bridge) {
		converts(t, py, "np.arange(30_000.0)[::-3]", count(10_000, func(i int) float64 { return float64(29_999 - 3*i) }))
		converts(t, py, "np.asfortranarray(np.arange(6).reshape(2, 3))", bridge.Array[int]{Data: []int{0, 1, 2, 3, 4, 5}, Shape: []int{2, 3}})
		converts(t, py, "np.arange(4, dtype='int8').reshape(2, 2)", [][]float64{{0, 1}, {2, 3}})
		converts(t, py, "np.broadcast_to(np.float16(0.5), 3)", []float32{0.5, 0.5, 0.5})
		converts(t, py, "np.empty((2, 0))", bridge.Array[float64]{Data: []float64{}, Shape: []int{2, 0}})
		converts(t, py, "np.empty((2, 0))", [][]float64{{}, {}})
		converts(t, py, "np.array(1.5)", bridge.Array[float64]{Data: []float64{1.5}, Shape: []int{}})
		converts(t, py, "[[1, 2], (3, 4)]", bridge.Array[float32]{Data: []float32{1, 2, 3, 4}, Shape: []int{2, 2}})
		converts(t, py, "np.array([0, 2], 'uint8').view(bool)", []bool{false, true})
		converts(t, py, "np.ma.array([1, 2], mask=[0, 1])", []*int{ptr(1), nil})
		converts(t, py, "pd.Series([2**60 + 1, None], dtype='Int64')", []*int64{ptr[int64](1<<60 + 1), nil})
		converts(t, py, "pd.Series(range(5000)) / 1", count(5000, number[float64]))
		converts(t, py, "__import__('array').array('d', range(5000))", count(5000, number[float64]))
		converts(t, py, "(ctypes.c_int16.__ctype_be__ * 2)(1, 258)", []int16{1, 258})
		converts(t, py, "memoryview(b'abcd')[::2]", []byte("ac"))
		converts(t, py, "b'ab'", bridge.Array[uint8]{Data: []byte("ab"), Shape: []int{2}})
		mismatches[[]float64](t, py, "np.ones((2, 2))", "at [0]")
		mismatches[[]float32](t, py, "np.array([0.5, 0.1])", "at [1]: Python float 0.1")
		mismatches[bridge.Array[int]](t, py, "[[1], [2, 3]]", "ragged")

		for want, array := range map[string]bridge.Array[int8]{
			"array([], shape=(0, 2), dtype=int8)": {Shape: []int{0, 2}},
			"array(7, dtype=int8)":                {Data: []int8{7}, Shape: []int{}},
			"array([7], dtype=int8)":              {Data: []int8{7}},
		} {
			assert.Equal(t, want, repr(t, py, array))
		}
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "len", bridge.Array[int]{Shape: []int{1}})), bridge.ErrTypeMismatch)
	})
}

func TestLargeBytesAndText(t *testing.T) {
	everyRoute(t, func(t *testing.T, py *bridge.Bridge) {
		type both struct {
			Data []byte
			Text string
		}
		want := []both{{bytes.Repeat([]byte{0, 255}, 9000), strings.Repeat("é\n", 50_000)}, {[]byte{1}, strings.Repeat("x", 1<<20)}}
		assert.True(t, assert.ObjectsAreEqual(want, check.Must(bridge.CallAs[[]both](t.Context(), py, "fixture.same", want))(t)))
		assert.Equal(t, want[0].Data, check.Must(apply[[]byte](t, py, bytes.Clone, want[0].Data))(t))
		mismatches[string](t, py, `"x" * 100_000 + "\ud800"`, "lone surrogate")
		assert.Zero(t, liveHandles(t, py))
	})
}

func TestArraysNeedNoNumPy(t *testing.T) {
	py := start(t)
	check.Must(eval[any](t, py, "sys.modules.update(numpy=None)"))(t)
	array := bridge.Array[float64]{Data: []float64{1, 2}, Shape: []int{2, 1}}
	assert.Equal(t, "memoryview", check.Must(py.Call(t.Context(), "fixture.same", array))(t).Type())
	assert.Equal(t, array, check.Must(bridge.CallAs[bridge.Array[float64]](t.Context(), py, "fixture.same", array))(t))

	needsUnix(t, "arrays in place")
	shared := check.Must(bridge.Share[int16](py, 3))(t)
	view := check.Must(py.Call(t.Context(), "fixture.same", shared))(t)
	assert.Equal(t, 1, loans(t, py))
	require.NoError(t, view.SetItem(t.Context(), 1, 7))
	assert.Equal(t, []int16{0, 7, 0}, shared.Data)
}

func TestRowsKeepTheirTypesAndOrder(t *testing.T) {
	py := start(t)
	for _, source := range []string{
		"[{'a': n, 'b': n / 2, 'c': [n] * 9} for n in range(40)]",
		"[{'a': 1, 'b': 2}] * 39 + [{'b': 2, 'a': 1}]",
		"[{1: 0}] * 39 + [{True: 0}]",
		"[{'a': x} for x in [1, True, 1.0, None, float('nan'), 2**70, 'é', b'']] * 5",
		"[(n, str(n)) for n in range(40)]",
		"[[1]] * 39 + [(1,)]",
		"[1] * 39 + [True]",
		"[2**63] + [1] * 39",
	} {
		whole := check.Must(eval[tnkvalue.Value](t, py, source))(t)
		assert.Equal(t, check.Must(eval[string](t, py, "repr("+source+")"))(t), repr(t, py, whole), source)
	}

	type point struct{ Y, X int }
	for _, row := range []string{"Point(n, 1)", "{'x': n, 'z': Box(), 'y': 1}", "dataclasses.make_dataclass('P', 'xy')"} {
		source := "[" + row + " for n in range(40)]"
		if strings.HasPrefix(row, "dataclasses") {
			source = "list(map(" + row + ", range(40), [1] * 40))"
		}
		assert.Equal(t, point{1, 39}, check.Must(eval[[]point](t, py, source))(t)[39], row)
	}
	mismatches[[]point](t, py, "[{'x': 1}] * 20 + [{'x': 'a'}]", "at [20].x")
	converts(t, py, "(n / 1 for n in range(40_000))", count(40_000, number[float64]))
	converts(t, py, "__import__('itertools').chain(range(100), [0.5], range(2))", append(count(100, number[float64]), 0.5, 0, 1))
}

func TestAnEndlessIteratorKeepsMemoryBounded(t *testing.T) {
	py := start(t)
	var before int64
	for n, err := range bridge.Each[int](t.Context(), object(t, py, "range(10**15)")) {
		require.NoError(t, err)
		if n == 200_000 {
			before = check.Must(py.Stats(t.Context()))(t).Memory
		} else if n == 3_000_000 {
			break
		}
	}
	stats := check.Must(py.Stats(t.Context()))(t)
	assert.Less(t, stats.Memory, before+4<<20)
	assert.LessOrEqual(t, stats.LiveHandles, 1, "only the range may be left")
}

func TestASharedArrayIsSeenByBothSides(t *testing.T) {
	everyRoute(t, func(t *testing.T, py *bridge.Bridge) {
		shared := check.Must(bridge.Share[float64](py, 2, 5000))(t)
		shared.Data[9999] = 2
		check.Must(bridge.CallAs[any](t.Context(), py, "operator.setitem", shared, bridge.Tuple(0, 1), 3))(t)
		half := bridge.Array[float64]{Data: shared.Data[5000:]}
		require.NoError(t, check.Must(py.Call(t.Context(), "numpy.negative", half, bridge.Kw("out", half)))(t).Close())
		assert.Equal(t, [2]float64{3, -2}, [2]float64{shared.Data[1], shared.Data[9999]})

		require.ErrorIs(t, check.Failure(py.Call(t.Context(), "service.crash", "kill")), bridge.ErrWorkerCrash)
		assert.Equal(t, 1.0, check.Must(bridge.CallAs[float64](t.Context(), py, "numpy.sum", shared))(t))
	})
}

// sharedBytes returns how much memory this process's arenas hold.
func sharedBytes(t *testing.T) (total int64) {
	paths := check.Must(filepath.Glob("/proc/self/fd/*"))(t)
	if len(paths) == 0 || onWindows {
		t.Skip("needs /proc")
	}
	for _, path := range paths {
		if target, _ := os.Readlink(path); strings.Contains(target, "memfd:tnkbridge") || strings.Contains(target, "tnkbridge-memory") {
			total += 512 * reflect.ValueOf(check.Must(os.Stat(path))(t).Sys()).Elem().FieldByName("Blocks").Int()
		}
	}
	return total
}

func TestASharedArrayIsUsedInPlaceAndNeverDangles(t *testing.T) {
	needsUnix(t, "arrays in place")
	py := startWithLibraries(t)
	data := check.Must(bridge.Share[int32](py, 1<<20))(t).Data[10:]
	array := check.Must(py.Call(t.Context(), "numpy.asarray", bridge.Array[int32]{Data: data}))(t)
	data[0] = 7
	assert.Equal(t, "7", check.Must(array.Item(t.Context(), 0))(t).String())
	check.Must(array.CallMethod(t.Context(), "fill", 9))(t)
	assert.GreaterOrEqual(t, sharedBytes(t), int64(4<<20))

	require.NoError(t, py.Close())
	runtime.GC()
	data[1]++
	assert.Equal(t, []int32{9, 10, 9}, data[:3])
}

func TestALargeArrayIsPythonsOwn(t *testing.T) {
	py, ctx := startWithLibraries(t), t.Context()
	for _, n := range []int64{1, 2} { // the second gets the pages of the first
		data := count(1<<20+1, func(int) int64 { return n })
		array := check.Must(py.Call(ctx, "fixture.same", bridge.Array[int64]{Data: data}))(t)
		check.Must(py.Call(ctx, "len", bridge.Array[int64]{Data: make([]int64, 1<<20)}))(t)
		assert.Equal(t, n, check.Must(bridge.CallAs[int64](ctx, py, "numpy.min", array))(t))
		if !onWindows {
			assert.Equal(t, []int64{n, n}, check.Must(bridge.CallAs[[]int64](ctx, py, "service.write_across_a_fork", array))(t))
		}
		assert.Equal(t, n, data[1])
		require.NoError(t, array.Close())
		assert.Zero(t, loans(t, py))
	}
}

func TestSharedMemoryIsGivenBack(t *testing.T) {
	if underQemu {
		t.Skip("qemu ignores MADV_REMOVE")
	}
	py := startWithLibraries(t)
	for range 3 {
		shared := check.Must(bridge.Share[uint8](py, 16<<20))(t)
		require.Zero(t, bytes.Count(shared.Data, []byte{1}), "a new array is zeroed")
		require.NoError(t, check.Failure(bridge.CallAs[any](t.Context(), py, "numpy.copyto", shared, 1)))
		runtime.GC()
	}
	check.Must(bridge.CallAs[[]byte](t.Context(), py, "fixture.same", make([]byte, 16<<20)))(t)
	require.GreaterOrEqual(t, sharedBytes(t), int64(32<<20))
	eventually(t, "the pages to be freed", func() bool {
		runtime.GC()
		return sharedBytes(t) < 1<<20
	})
	fresh := make([]byte, 16<<20) // likely in the pages that the arrays had
	fresh[1<<20] = 1
	assert.Less(t, sharedBytes(t), int64(1<<20))
}

func TestChains(t *testing.T) {
	py, ctx := startWithLibraries(t), t.Context()
	df := object(t, py, "pd.DataFrame({'a': ['x', 'y', 'x'], 'b': [1, 2, 4]})")
	grouped := bridge.On(df).Call("groupby", "a")
	assert.Equal(t, map[string]map[string]float64{"b": {"x": 2.5, "y": 2}},
		check.Must(bridge.Run[map[string]map[string]float64](ctx, grouped.Call("mean").Call("to_dict")))(t))
	assert.Equal(t, 2, check.Must(bridge.Run[int](ctx, grouped.Item("b").Call("sum").Attr("size")))(t))
	assert.Equal(t, "B", check.Must(bridge.Run[string](ctx, bridge.On(py).Call("asyncio.sleep", 0, "b").Call("upper")))(t))

	_, err := bridge.Run[any](ctx, grouped.Item("c").Call("sum"))
	assert.ErrorContains(t, err, "step 2, [c]: KeyError")
	assert.Equal(t, "KeyError", exception(t, err).Type)
	_, err = bridge.Run[any](ctx, grouped.Attr("__class__"))
	assert.ErrorIs(t, err, bridge.ErrSecurityViolation)
	assert.ErrorIs(t, check.Failure(bridge.Run[any](ctx, bridge.On(py).Call("fixture.run", "eval").Call("__call__", "1"))), bridge.ErrSecurityViolation)
	assert.ErrorContains(t, check.Failure(bridge.Run[any](ctx, grouped.Call("sum", make(chan int)))), "step 2, .sum(): argument 1")
	assert.ErrorIs(t, check.Failure(bridge.Run[any](ctx, bridge.On(py).Attr("x"))), bridge.ErrProtocol)
	assert.Equal(t, 1, liveHandles(t, py))
}
