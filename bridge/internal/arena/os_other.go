//go:build !linux && !darwin && !windows

package arena

type system struct{}

// With no arena to be had, the other functions are never reached.
func (a *Arena) create(bool) bool { return false }
func addressLimit() int64         { return 0 }

func (a *Arena) commit(Region) bool          { return false }
func (a *Arena) readable(Region) bool        { return false }
func (a *Arena) mapOver([]byte, Region) bool { return false }
func (a *Arena) discard(Region)              {}
func (a *Arena) shrink()                     {}
func unmap([]byte)                           {}
func restore([]byte)                         {}
