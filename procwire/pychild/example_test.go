package pychild_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/procwire"
	"github.com/tnkbridge/tnkbridge/procwire/pychild"
)

// The child is this same program, run with an argument.
func init() {
	if len(os.Args) == 2 && os.Args[1] == "example-child" {
		if err := serve(context.Background()); err != nil {
			log.Fatal(err)
		}
		os.Exit(0)
	}
}

func serve(ctx context.Context) error {
	py, err := bridge.Start(ctx, bridge.WithImportPath("testdata"), bridge.WithOutput(os.Stderr, os.Stderr))
	if err != nil {
		return procwire.Fail(err)
	}
	defer py.Close()
	session, err := py.NewSession(ctx)
	if err != nil {
		return procwire.Fail(err)
	}
	var child procwire.Child
	pychild.Register(&child, session)
	procwire.Result[struct{}, bridge.Stats]{Name: "stats"}.Handle(&child, func(ctx context.Context, _ struct{}) (bridge.Stats, error) {
		return py.Stats(ctx)
	})
	return child.Serve(ctx)
}

func Example() {
	ctx := context.Background()
	parent, err := procwire.Spawn(ctx, procwire.Config{Command: []string{os.Args[0], "example-child"}})
	if err != nil {
		log.Fatal(err)
	}
	defer parent.Close()

	call := procwire.Result[map[string]any, any]{Name: "call"}
	fmt.Println(call.Call(ctx, parent, map[string]any{"name": "math.hypot", "args": []int{3, 4}}))
	fmt.Println(call.Call(ctx, parent, map[string]any{"name": "int", "args": []string{"x"}}))
	// Output:
	// 5 <nil>
	// <nil> PythonException: ValueError: invalid literal for int() with base 10: 'x'
}
