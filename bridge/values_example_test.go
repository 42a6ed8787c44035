package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func ExamplePythonError_Attr() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	_, err = py.Call(ctx, "json.loads", "[1,\n?]")
	if raised, ok := errors.AsType[*bridge.PythonError](err); ok && raised.Matches("json.JSONDecodeError") {
		var line int
		err = raised.Attr("lineno", &line)
		fmt.Println(raised.Module, line, err)
	}
	// Output: json.decoder 2 <nil>
}

// A time is an aware datetime, unless the argument asks for a naive one or a date.
func Example_naiveTimes() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	noon := time.Date(2024, 3, 1, 12, 0, 0, 0, time.FixedZone("", 3600))
	for _, argument := range []any{noon, tnkvalue.Naive(noon), tnkvalue.Date(noon)} {
		fmt.Println(bridge.CallAs[string](ctx, py, "str", argument))
	}
	// Output:
	// 2024-03-01 12:00:00+01:00 <nil>
	// 2024-03-01 12:00:00 <nil>
	// 2024-03-01 <nil>
}
