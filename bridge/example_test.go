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
