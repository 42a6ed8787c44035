//go:build linux

package sandbox_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

func ExampleOption() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, sandbox.Option(sandbox.Config{}))
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	fmt.Println(bridge.Eval[int](ctx, py, "open('notes.txt', 'w').write('mine')"))
	fmt.Println(bridge.Eval[int](ctx, py, "import os; len(os.listdir('/'))"))
	// Output:
	// 4 <nil>
	// 0 PermissionError: [Errno 13] Permission denied: '/'
}
