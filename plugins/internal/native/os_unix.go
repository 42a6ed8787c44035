//go:build unix

package native

import (
	"os"
	"os/exec"
	"strconv"
	"sync"
	"syscall"

	"github.com/ebitengine/purego"
)

// open keeps symbols local, since every plugin exports the same names.
func open(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func symbol(handle uintptr, name string) uintptr {
	address, _ := purego.Dlsym(handle, name)
	return address
}

var pthreadSelf = sync.OnceValue(func() uintptr { return symbol(purego.RTLD_DEFAULT, "pthread_self") })

func threadID() uintptr {
	id, _, _ := purego.SyscallN(pthreadSelf())
	return id
}

// passFiles passes files to a child, and names them in its arguments. The child
// has a session of its own, so that Ctrl-C reaches only the host.
func passFiles(cmd *exec.Cmd, files []*os.File) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.ExtraFiles = files
	for i := range files {
		cmd.Args = append(cmd.Args, strconv.Itoa(3+i))
	}
	return nil
}

func inherit(descriptor uintptr) *os.File {
	syscall.CloseOnExec(int(descriptor))
	return os.NewFile(descriptor, "host")
}

// resetCrashSignals takes Go's handlers off the signals of a crash. They would bury
// the cause under a dump of this runtime's goroutines, and exit with status 2.
func resetCrashSignals() {
	const byDefault = 0
	signal := symbol(purego.RTLD_DEFAULT, "signal")
	for _, s := range []syscall.Signal{syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGILL, syscall.SIGFPE, syscall.SIGABRT, syscall.SIGTRAP} {
		_, _, _ = purego.SyscallN(signal, uintptr(s), byDefault)
	}
}

// flush writes out what the library has printed with C's stdio, which Go's exit does not.
func flush() { _, _, _ = purego.SyscallN(symbol(purego.RTLD_DEFAULT, "fflush"), 0) }
