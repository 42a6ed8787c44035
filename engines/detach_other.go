//go:build !unix

package engines

import "os/exec"

func detach(*exec.Cmd) {}
