//go:build !linux

package arena

import "os"

// With no arena to be had, the other functions are never reached.
func create(int64) (*os.File, []byte) { return nil, nil }

func unmap([]byte)                         {}
func discard(*os.File, Region)             {}
func mapOver([]byte, *os.File, int64) bool { return false }
func restore([]byte)                       {}
