package tnkvalue_test

import (
	"fmt"
	"time"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func ExampleColumns() {
	type order struct {
		Item  string
		Count int32
	}
	fmt.Println(tnkvalue.Of(tnkvalue.Columns([]order{{"tea", 2}, {"jam", 1}})))
	// Output: {"item": ["tea", "jam"], "count": array(int32, shape=[2])} <nil>
}

func ExampleNaive() {
	noon := time.Date(2024, 3, 1, 12, 0, 0, 0, time.FixedZone("", 3600))
	fmt.Println(tnkvalue.Of([]any{noon, tnkvalue.Naive(noon), tnkvalue.Date(noon)}))
	// Output: [2024-03-01T12:00:00+01:00, 2024-03-01T12:00:00Z, 2024-03-01T00:00:00Z] <nil>
}

func ExampleRounded() {
	rounded, err := tnkvalue.As[tnkvalue.Rounded[float32]](tnkvalue.Float(0.1))
	fmt.Println(rounded.Value, err)
	// Output: 0.1 <nil>
}
