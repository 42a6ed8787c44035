// Command python extracts the embedded CPython into the cache and prints its path, so that tests can run on it.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/tnkbridge/tnkbridge/standalone/internal/cpython"
)

func main() {
	path, err := cpython.Ensure(context.Background(), os.Stderr)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(path)
}
