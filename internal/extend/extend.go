// Package extend is how optional packages make options for package bridge, which
// sets the variables so that it need not export a way in.
package extend

import "context"

// An Operation is something that a program asks of Python.
type Operation struct {
	Kind string // the wire's command, or "start" for the start of a worker
	Name string // of what it calls or reads, such as "math.sqrt" or "DataFrame.head"
}

// An Observer hears that an operation begins. The operation runs with the context
// that it returns, and calls end once.
type Observer func(ctx context.Context, op Operation) (_ context.Context, end func(error))

var (
	// Observe returns the bridge.Option that sets the observer.
	Observe func(Observer) any
	// Fail returns a bridge.Option that makes the start fail.
	Fail func(error) any
)
