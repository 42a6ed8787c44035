// Command procwire-echo is a Procwire child that sends back what it gets: echo
// as MessagePack, and echoRaw as bytes. A parent in Node or in Go spawns it.
package main

import (
	"context"
	"log"
	"runtime/debug"

	"github.com/tnkbridge/tnkbridge/procwire"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

var (
	// A Value holds whatever Node can send, and keeps the order of keys.
	echo    = procwire.Result[tnkvalue.Value, tnkvalue.Value]{Name: "echo"}
	echoRaw = procwire.Result[[]byte, []byte]{Name: "echoRaw", Request: procwire.Raw(), Response: procwire.Raw()}
)

func same[T any](_ context.Context, v T) (T, error) { return v, nil }

func main() {
	debug.SetGCPercent(400)                // a child that keeps nothing would otherwise collect after every 4 MB
	child := procwire.Child{Recycle: true} // no handler keeps a request
	echo.Handle(&child, same)
	echoRaw.Handle(&child, same)
	if err := child.Serve(context.Background()); err != nil {
		log.Fatal(err)
	}
}
