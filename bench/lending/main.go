// Command lending answers each line of stdin with the nanoseconds that Python took to use
// a Go func or sequence. It is a program of its own, so that any version can build it.
package main

import (
	"bufio"
	"context"
	"fmt"
	"iter"
	"log"
	"os"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func main() {
	ctx := context.Background()
	py, err := bridge.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}
	numbers := make([]int, 1000)
	for i := range numbers {
		numbers[i] = i
	}
	count := iter.Seq[int](func(yield func(int) bool) {
		for i := 0; i < 100_000 && yield(i); {
			i++
		}
	})
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		start, right := time.Now(), false
		if strings.HasPrefix(lines.Text(), "sorted") {
			sorted, err := bridge.CallAs[[]int](ctx, py, "sorted", numbers, bridge.Kw("key", func(n int) int { return -n }))
			right = err == nil && sorted[0] == 999
		} else {
			sum, err := bridge.CallAs[int64](ctx, py, "sum", count)
			right = err == nil && sum == 4_999_950_000
		}
		if !right {
			log.Fatal("a wrong result")
		}
		fmt.Println(time.Since(start).Nanoseconds())
	}
}
