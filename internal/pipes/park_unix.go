//go:build unix

package pipes

import (
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// longWait is one that is better spent in Go's poller.
	longWait = 500 * time.Microsecond
	// After so many waits in a row of the other kind, a reader changes its way.
	parkAfter = 3
)

// A parking lets a reader wait in Go's poller while replies are slow. In a system call
// it would keep its processor from other goroutines, until the runtime took that away.
type parking struct {
	file   atomic.Pointer[os.File] // a duplicate of the pipe, while it is in the poller
	ended  atomic.Bool
	streak atomic.Int32
}

// read waits in the poller if the pipe is there. Unless done, the caller must wait by itself.
func (p *parking) read(e *end, buffer []byte, block time.Duration) (n int, done bool, err error) {
	file := p.file.Load()
	if file == nil {
		return 0, false, nil
	}
	var deadline time.Time
	if block > 0 {
		deadline = time.Now().Add(block)
	}
	raw, failure := file.SyscallConn()
	if failure != nil || file.SetReadDeadline(deadline) != nil || p.ended.Load() {
		return 0, false, nil
	}
	failure = raw.Read(func(uintptr) bool {
		n, err = e.read(buffer)
		return n > 0 || err != nil
	})
	return n, failure == nil || os.IsTimeout(failure), err
}

// waited moves the pipe into the poller, or out of it. The caller holds e.mu.
func (p *parking) waited(e *end, took time.Duration) {
	parked := p.file.Load() != nil
	if parked != (took > longWait) && runtime.GOOS == "linux" {
		if p.streak.Add(1) < parkAfter {
			return
		}
		if parked {
			p.leave()
		} else {
			p.enter(e)
		}
	}
	p.streak.Store(0)
}

func (p *parking) enter(e *end) {
	if fd, err := unix.FcntlInt(uintptr(e.fd), unix.F_DUPFD_CLOEXEC, 0); err == nil {
		if file := os.NewFile(uintptr(fd), "wire"); !p.file.CompareAndSwap(nil, file) {
			file.Close()
		}
	}
}

// leave also wakes whoever waits in the poller.
func (p *parking) leave() {
	if file := p.file.Load(); file != nil && p.file.CompareAndSwap(file, nil) {
		file.Close()
	}
}

func (p *parking) end() {
	p.ended.Store(true)
	p.leave()
}
