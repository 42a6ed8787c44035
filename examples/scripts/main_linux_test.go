package main

import (
	"context"
	"log"
)

func Example() {
	if err := runAll(context.Background(), samples); err != nil {
		log.Print(err)
	}
	// Output:
	// result: "map[Leeds:100 Lyon:150]"
	// failed: "HostError: there is no rate for that currency"
	// result: "false"
	// failed: "PermissionError: [Errno 13] Permission denied: '/'"
	// failed: "context deadline exceeded"
}
