package engines_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/tnkbridge/tnkbridge/engines"
)

func Example() {
	ctx := context.Background()
	program, err := os.ReadFile("../examples/nyash/squares.json")
	if err != nil {
		log.Fatal(err)
	}
	engine, err := engines.InProcess(engines.Config{})
	if err != nil {
		log.Fatal(err)
	}
	module, err := engine.Load(ctx, engines.Loop, program) // which converts it
	if err != nil {
		log.Fatal(err)
	}
	defer engine.Close()

	result, err := module.Run(ctx)
	fmt.Print(result.Stdout)
	fmt.Println(result.ExitCode(), err)
	// Output:
	// 1
	// 4
	// 9
	// 0 <nil>
}
