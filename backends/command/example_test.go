package command_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tnkbridge/tnkbridge/backends/command"
	"github.com/tnkbridge/tnkbridge/bridge"
)

func Example() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, command.Option("env")) // or "ssh", "gpu-box"
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	fmt.Println(bridge.CallAs[float64](ctx, py, "math.hypot", 3, 4))
	// Output: 5 <nil>
}
