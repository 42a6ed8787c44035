package bridge_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func ExampleEval() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		panic(err)
	}
	defer py.Close()

	fmt.Println(bridge.Eval[[]int](ctx, py, `
		import statistics
		middle = statistics.median(prices)
		[price for price in prices if price > middle]
	`, bridge.Kw("prices", []int{3, 9, 4, 7})))
	// Output: [9 7] <nil>
}

func ExampleWithModule() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, bridge.WithModule("prices", `
		def gross(net):
			return round(net * 1.2)
	`))
	if err != nil {
		panic(err)
	}
	defer py.Close()

	fmt.Println(bridge.CallAs[int](ctx, py, "prices.gross", 50))
	// Output: 60 <nil>
}

func ExampleWithHostModule() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, bridge.WithHostModule("shop", bridge.Kw("name", "tea"), bridge.Kw("shout", strings.ToUpper)))
	if err != nil {
		panic(err)
	}
	defer py.Close()

	fmt.Println(bridge.Eval[string](ctx, py, "import shop\nshop.shout(shop.name)"))
	// Output: TEA <nil>
}

func ExampleFunc() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		panic(err)
	}
	defer py.Close()

	repeat := bridge.Func{Go: strings.Repeat, Params: []string{"text", "times"}, Defaults: map[string]any{"times": 2}}
	fmt.Println(bridge.Eval[string](ctx, py, `
		import inspect
		f"{inspect.signature(repeat)}: {repeat(text='ho')}"
	`, bridge.Kw("repeat", repeat)))
	// Output: (text: str, times: int = 2) -> str: hoho <nil>
}

type headings struct{ levels []string }

func (h *headings) HandleEndtag(tag string) { h.levels = append(h.levels, tag) }

func ExampleInstance() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		panic(err)
	}
	defer py.Close()

	var found headings
	parser := bridge.Instance{Go: &found, Bases: []any{"html.parser.HTMLParser"}}
	_, err = bridge.Eval[any](ctx, py, `parser.feed("<h1>Tea</h1><h2>Green</h2>")`, bridge.Kw("parser", parser))
	fmt.Println(found.levels, err)
	// Output: [h1 h2] <nil>
}
