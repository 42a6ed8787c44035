package natspool_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nats-io/nats.go"

	"github.com/tnkbridge/tnkbridge/backends/natspool"
	"github.com/tnkbridge/tnkbridge/bridge"
)

func Example() {
	conn, err := nats.Connect(url) // of the server that tnkbridge serve has joined
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	ctx := context.Background()
	py, err := bridge.Start(ctx, natspool.Option(conn, natspool.Config{Pool: "default"}))
	if err != nil {
		log.Print(err)
		return
	}
	defer py.Close()

	fmt.Println(bridge.CallAs[float64](ctx, py, "math.hypot", 3, 4))
	// Output: 5 <nil>
}
