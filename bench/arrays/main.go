// Command arrays times a 32 MiB array on its way to Python and back, and then sends one of 1 GB.
// It uses only what the first release has, so that it can be built against that too.
package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	py, err := bridge.Start(ctx, bridge.WithPackages("numpy", "pandas")) // the environment that the tests have made
	if err != nil {
		return err
	}
	defer py.Close()
	echo := func(data []float64) (time.Duration, error) {
		began := time.Now()
		back, err := bridge.CallAs[[]float64](ctx, py, "numpy.asarray", bridge.Array[float64]{Data: data})
		took := time.Since(began)
		if err == nil && !slices.Equal(data, back) {
			err = fmt.Errorf("%d numbers came back changed", len(data))
		}
		return took, err
	}

	data, times := make([]float64, 4<<20), make([]time.Duration, 9)
	for i := range data {
		data[i] = float64(i)
	}
	for i := range times {
		if times[i], err = echo(data); err != nil {
			return err
		}
	}
	slices.Sort(times)
	fmt.Println("32 MiB there and back, the median of 9:", times[len(times)/2])

	if took, err := echo(slices.Repeat(data, 30)); err != nil {
		fmt.Println("1 GB:", err)
	} else {
		fmt.Println("1 GB there and back:", took)
	}
	return nil
}
