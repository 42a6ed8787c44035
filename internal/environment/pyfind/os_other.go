//go:build !windows

package pyfind

import "os/exec"

func hideConsole(*exec.Cmd) {}
