//go:build unix

package bridge_test

import (
	"fmt"
	"os/exec"
	"strings"
)

func isRunning(pid int) bool {
	state, err := exec.Command("ps", "-o", "stat=", "-p", fmt.Sprint(pid)).Output()
	return err == nil && !strings.HasPrefix(strings.TrimSpace(string(state)), "Z")
}

// isGone is false of a zombie too.
func isGone(pid int) bool { return exec.Command("ps", "-p", fmt.Sprint(pid)).Run() != nil }
