//go:build linux || darwin

package inprocess_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tnkbridge/tnkbridge/backends/inprocess"
	"github.com/tnkbridge/tnkbridge/bridge"
)

func Example() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, inprocess.Option())
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	fmt.Println(bridge.CallAs[float64](ctx, py, "math.hypot", 3, 4))
	// Output: 5 <nil>
}
