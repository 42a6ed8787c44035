package inprocess

import (
	"syscall"
	"unsafe"
)

const (
	infoFlag    = 0x4       // SA_SIGINFO
	onStackFlag = 0x8000000 // SA_ONSTACK
	maskBytes   = 8
)

// An action is the kernel's struct sigaction. The order of the rest depends on the processor.
type action struct {
	handler, flags uintptr
	rest           [4]uint32
}

func getAction(sig syscall.Signal) (a action) {
	_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(sig), 0, uintptr(unsafe.Pointer(&a)), maskBytes, 0, 0)
	return a
}

func setAction(sig syscall.Signal, a action) {
	_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(&a)), 0, maskBytes, 0, 0)
}
