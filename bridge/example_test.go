package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func Example() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	letters, _ := py.Call(ctx, "collections.Counter", "mississippi")
	count, _ := bridge.CallAs[int](ctx, letters, "get", "s")
	fmt.Println(count)

	ordered, _ := py.Call(ctx, "sorted", letters, bridge.Kw("reverse", true))
	for letter, err := range bridge.Each[string](ctx, ordered) {
		fmt.Println(letter, err)
	}

	_, err = py.Call(ctx, "int", "four")
	var raised *bridge.PythonError
	fmt.Println(errors.As(err, &raised), raised.Type)
	// Output:
	// 4
	// s <nil>
	// p <nil>
	// m <nil>
	// i <nil>
	// true ValueError
}

// mustStart starts a worker for an example.
func mustStart(opts ...bridge.Option) (context.Context, *bridge.Bridge) {
	ctx := context.Background()
	py, err := bridge.Start(ctx, opts...)
	if err != nil {
		log.Fatal(err)
	}
	return ctx, py
}

func ExampleStart() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, bridge.WithEnv("GREETING=hello"))
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	fmt.Println(py.Call(ctx, "os.getenv", "GREETING"))
	// Output: hello <nil>
}

func ExampleCallAs() {
	ctx, py := mustStart()
	defer py.Close()

	type address struct{ Scheme, Netloc, Path string }
	fmt.Println(bridge.CallAs[address](ctx, py, "urllib.parse.urlsplit", "https://example.com/docs"))
	fmt.Println(bridge.CallAs[int](ctx, py, "math.sqrt", 2))
	// Output:
	// {https example.com /docs} <nil>
	// 0 type mismatch: Python float 1.4142135623730951 does not fit Go int
}

func ExampleAs() {
	ctx, py := mustStart()
	defer py.Close()

	letters, _ := py.Call(ctx, "collections.Counter", "noon")
	defer letters.Close()
	fmt.Println(bridge.As[map[string]int](ctx, letters))
	// Output: map[n:2 o:2] <nil>
}

func ExampleCallMethod() {
	ctx, py := mustStart()
	defer py.Close()

	path, _ := py.Call(ctx, "pathlib.PurePosixPath", "notes/today.txt")
	fmt.Println(bridge.CallMethod(path, "match", "*.txt"))
	// Output: True <nil>
}

func ExampleKw() {
	ctx, py := mustStart()
	defer py.Close()

	length := func(word string) int { return len(word) }
	fmt.Println(bridge.CallAs[[]string](ctx, py, "sorted", []string{"pear", "fig"}, bridge.Kw("key", length)))
	// Output: [fig pear] <nil>
}

func ExampleEach() {
	ctx, py := mustStart()
	defer py.Close()

	pairs, _ := py.Call(ctx, "itertools.combinations", "abc", 2)
	for pair, err := range bridge.Each[[2]string](ctx, pairs) {
		fmt.Println(pair, err)
	}
	// Output:
	// [a b] <nil>
	// [a c] <nil>
	// [b c] <nil>
}

func ExampleRun() {
	ctx, py := mustStart()
	defer py.Close()

	commonest := bridge.On(py).Call("collections.Counter", "banana").Call("most_common").Item(0).Item(0)
	fmt.Println(bridge.Run[string](ctx, commonest))
	// Output: a <nil>
}

func ExampleSpan() {
	ctx, py := mustStart()
	defer py.Close()

	word, _ := py.Call(ctx, "str", "stressed")
	fmt.Println(word.Item(ctx, bridge.Span(nil, nil, -1)))
	// Output: desserts <nil>
}

func ExampleShare() {
	ctx, py := mustStart()
	defer py.Close()

	numbers, _ := bridge.Share[float64](py, 3)
	_, err := py.Call(ctx, "operator.setitem", numbers, 1, 2.5)
	fmt.Println(numbers.Data, err)
	// Output: [0 2.5 0] <nil>
}

func ExampleObject_With() {
	ctx, py := mustStart()
	defer py.Close()

	file, _ := py.Call(ctx, "io.StringIO", "first\nsecond\n")
	_ = file.With(ctx, func(open bridge.Object) error {
		line, err := bridge.CallAs[string](ctx, open, "readline")
		fmt.Print(line)
		return err
	})
	fmt.Println(file.Attr(ctx, "closed"))
	// Output:
	// first
	// True <nil>
}

func ExampleBridge_NewSession() {
	ctx, py := mustStart()
	defer py.Close()

	session, _ := py.NewSession(ctx)
	list, _ := session.Call(ctx, "list", "abc")
	session.Close() // which releases all its objects
	_, err := list.Len(ctx)
	fmt.Println(errors.Is(err, bridge.ErrStaleHandle))
	// Output: true
}

func ExampleStream() {
	ctx, py := mustStart()
	defer py.Close()

	for total, err := range bridge.Stream[int](ctx, py, "itertools.accumulate", []int{1, 2, 3}) {
		fmt.Println(total, err)
	}
	// Output:
	// 1 <nil>
	// 3 <nil>
	// 6 <nil>
}

func ExampleNewBatcher() {
	ctx, py := mustStart(bridge.WithModule("model", "def double(items): return [2 * n for n in items]"))
	defer py.Close()

	doubler := bridge.NewBatcher[int, int](py, "model.double", bridge.BatchConfig{MaxSize: 32})
	fmt.Println(doubler.Call(ctx, 21)) // concurrent calls would share one list
	// Output: 42 <nil>
}

func ExampleNewPool() {
	ctx := context.Background()
	pool, err := bridge.NewPool(ctx, bridge.PoolConfig{Workers: 2})
	if err != nil {
		log.Fatal(err)
	}
	defer pool.Close()

	fmt.Println(bridge.CallAs[int](ctx, pool, "math.factorial", 5)) // on either worker
	fmt.Println(pool.Reload(ctx))
	// Output:
	// 120 <nil>
	// <nil>
}

func ExampleCallAll() {
	ctx := context.Background()
	pool, err := bridge.NewPool(ctx, bridge.PoolConfig{Workers: 2})
	if err != nil {
		log.Fatal(err)
	}
	defer pool.Close()

	fmt.Println(bridge.CallAll[bool](ctx, pool, "gc.isenabled"))
	// Output: [true true] <nil>
}
