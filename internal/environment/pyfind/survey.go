package pyfind

import (
	"context"
	"errors"
	"sync"
)

// A Finding is what one step of the search comes to.
type Finding struct {
	Candidate
	Info Info
	// Err says why there is no Python here, or why it will not do.
	Err error
	// Unset reports that nothing points here, which is no fault.
	Unset bool
}

// Survey inspects every place where First would look if it did not stop, in its order.
func Survey(ctx context.Context, explicit string) []Finding {
	all := places(explicit)
	findings := make([]Finding, len(all))
	var group sync.WaitGroup
	for i, p := range all {
		group.Go(func() {
			f := &findings[i]
			f.Source = p.source
			if f.Path, f.Err = p.locate(); f.Err == nil {
				f.Info, f.Err = Inspect(ctx, f.Candidate)
			}
			f.Unset = errors.Is(f.Err, errUnset) || errors.Is(f.Err, errNoDotVenv) || (f.Source == "PATH" && f.Path == "")
		})
	}
	group.Wait()
	return findings
}
