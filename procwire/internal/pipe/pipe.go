// Package pipe is the data channel: a Unix socket, or a named pipe on Windows.
package pipe

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"os"
)

const prefix = "procwire-"

// newName returns a name that nobody can guess, and so take first.
func newName() string {
	var random [16]byte
	_, _ = rand.Read(random[:])
	return fmt.Sprintf("%s%d-%s", prefix, os.Getpid(), hex.EncodeToString(random[:]))
}
