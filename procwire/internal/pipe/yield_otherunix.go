//go:build unix && !linux

package pipe

func yieldCore() {}
