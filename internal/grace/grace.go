// Package grace gives a worker that was asked to stop a limited time to do so.
package grace

import (
	"errors"
	"fmt"
	"time"
)

// A Worker can be waited for and killed, as a *worker.Process can.
type Worker interface {
	Err() error
	Kill()
}

// Await waits for w to end, and kills it after the timeout. It returns nil if w
// ended with the error clean. The verb names what a late worker failed to do.
func Await(w Worker, timeout time.Duration, clean error, verb string) error {
	deadline := time.AfterFunc(timeout, w.Kill)
	err := w.Err()
	killed := !deadline.Stop()
	switch {
	case errors.Is(err, clean):
		return nil
	case killed:
		return fmt.Errorf("the worker did not %s within %v: %w", verb, timeout, err)
	}
	return err
}
