//go:build !linux

package forkserver

import (
	"errors"
	"net"
	"os"
	"runtime"
)

// Windows has no fork, and macOS's own libraries do not survive one.
func unsupported() string { return "workers are forked only on Linux, not on " + runtime.GOOS }

// With no parent to be had, the other functions are never reached.
func socketPair() (*net.UnixConn, *os.File, error) { return nil, nil, errors.ErrUnsupported }
func watchExit(int) (*os.File, error)              { return nil, errors.ErrUnsupported }
func rights([]*os.File) []byte                     { return nil }
func awaitExit(*os.File)                           {}
func hazardIn(int) string                          { return "" }
