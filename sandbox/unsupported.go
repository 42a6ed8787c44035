//go:build !linux || !(amd64 || arm64)

package sandbox

import (
	"fmt"
	"runtime"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
)

func supported() error {
	return fmt.Errorf("confinement needs Linux on amd64 or arm64, and this is %s on %s", runtime.GOOS, runtime.GOARCH)
}

func newSandbox(Config) forkserver.Sandbox { return nil }
