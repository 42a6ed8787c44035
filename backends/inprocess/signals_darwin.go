package inprocess

import (
	"sync"
	"syscall"

	"github.com/ebitengine/purego"
)

const (
	infoFlag    = 0x40 // SA_SIGINFO
	onStackFlag = 0x1  // SA_ONSTACK
)

// An action is the C library's struct sigaction.
type action struct {
	handler     uintptr
	mask, flags uint32
}

var sigaction = sync.OnceValue(func() (call func(sig int32, next, last *action) int32) {
	purego.RegisterLibFunc(&call, purego.RTLD_DEFAULT, "sigaction")
	return call
})

func getAction(sig syscall.Signal) (a action) {
	sigaction()(int32(sig), nil, &a)
	return a
}

func setAction(sig syscall.Signal, a action) { sigaction()(int32(sig), &a, nil) }
