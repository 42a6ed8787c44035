package standalone_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/standalone"
)

func ExampleOption() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, standalone.Option())
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	fmt.Println(bridge.CallAs[string](ctx, py, "sysconfig.get_python_version"))
	// Output: 3.14 <nil>
}
