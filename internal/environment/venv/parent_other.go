//go:build unix && !linux

package venv

import "syscall"

// dieWithParent does nothing here: an orphaned installer runs on in its abandoned folder until it ends or next prints.
func dieWithParent(*syscall.SysProcAttr) {}
