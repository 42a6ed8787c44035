//go:build unix

package pipes

import (
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	forever   = -time.Millisecond
	usualSize = 64 << 10 // of a pipe
)

// A Wire is the pair of pipes to a worker. While replies are quick they are kept out
// of Go's poller, where each reply would wake a sleeping thread for nothing.
type Wire struct {
	in, out *end
	widened atomic.Bool
}

// An end is one side of a pipe, with a second pipe to wake whoever waits on it.
type end struct {
	wake    func()
	woken   int32
	release func()
	parking parking

	mu sync.RWMutex
	fd int32 // -1 once closed
}

// Raw makes a pipe that Go's poller does not know and no child inherits.
func Raw() (fds [2]int, err error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	if err := unix.Pipe(fds[:]); err != nil {
		return fds, os.NewSyscallError("pipe", err)
	}
	unix.CloseOnExec(fds[0])
	unix.CloseOnExec(fds[1])
	return fds, nil
}

// newEnd makes a pipe and keeps side 0, for reading, or side 1.
func newEnd(side int) (*end, *os.File, error) {
	data, err := Raw()
	if err != nil {
		return nil, nil, err
	}
	theirs := os.NewFile(uintptr(data[1-side]), "wire")
	bell, err := Raw()
	if err != nil {
		theirs.Close()
		unix.Close(data[side])
		return nil, nil, err
	}
	_ = unix.SetNonblock(data[side], true)
	e := &end{fd: int32(data[side]), woken: int32(bell[0])}
	e.wake = sync.OnceFunc(func() {
		unix.Close(bell[1])
		e.parking.end()
	})
	e.release = sync.OnceFunc(func() {
		e.wake()
		e.mu.Lock()
		defer e.mu.Unlock()
		e.parking.leave()
		unix.Close(data[side])
		unix.Close(bell[0])
		e.fd = -1
	})
	return e, theirs, nil
}

// NewWire also returns the ends that the worker reads and writes.
func NewWire() (w *Wire, theirIn, theirOut *os.File, err error) {
	w = &Wire{}
	if w.out, theirIn, err = newEnd(1); err != nil {
		return nil, nil, nil, err
	}
	if w.in, theirOut, err = newEnd(0); err != nil {
		theirIn.Close()
		w.out.release()
		return nil, nil, nil, err
	}
	return w, theirIn, theirOut, nil
}

// wait reports whether the pipe is ready and whether the end has been woken. The caller holds mu.
func (e *end) wait(events int16, timeout time.Duration) (ready, woken bool) {
	fds := [2]unix.PollFd{{Fd: e.woken, Events: unix.POLLIN}, {Fd: e.fd, Events: events}}
	poll(fds[:], timeout)
	return fds[1].Revents != 0, fds[0].Revents != 0
}

func (w *Wire) Read(buffer []byte) (int, error) { return w.TryRead(buffer, 0, forever) }

// TryRead is Read with a bounded wait, after which it returns 0 and no error.
// It polls without sleeping for up to spin, and then sleeps for up to block.
func (w *Wire) TryRead(buffer []byte, spin, block time.Duration) (int, error) {
	e := w.in
	e.mu.RLock()
	defer e.mu.RUnlock()
	if spin > 0 || block == BriefWait {
		e.parking.leave()
	}
	for round, start := 1, (time.Time{}); spin > 0; round++ {
		if n, err := e.read(buffer); n > 0 || err != nil {
			return n, err
		}
		if round == 1 {
			start = time.Now()
		} else if round%4 == 0 {
			if YieldCore(); time.Since(start) > spin { // the worker may be waiting for this core
				break
			}
		}
	}
	if block == 0 || block == BriefWait {
		return e.await(buffer, block)
	}
	start := time.Now()
	n, done, err := e.parking.read(e, buffer, block)
	if !done {
		n, err = e.await(buffer, block)
	}
	e.parking.waited(e, time.Since(start))
	return n, err
}

// await reads after waiting in a system call. The caller holds mu.
func (e *end) await(buffer []byte, block time.Duration) (int, error) {
	for {
		if block != 0 {
			if ready, woken := e.wait(unix.POLLIN, block); woken && !ready {
				return 0, io.EOF
			}
		}
		if n, err := e.read(buffer); n > 0 || err != nil || block >= 0 {
			return n, err
		}
	}
}

// read returns 0 and no error if there is nothing yet. The caller holds mu.
func (e *end) read(buffer []byte) (int, error) {
	n, err := readNow(e.fd, buffer)
	if n <= 0 && err != unix.EAGAIN && err != unix.EINTR {
		return 0, io.EOF
	}
	return max(n, 0), nil
}

// TryWrite writes as much as fits without waiting.
func (w *Wire) TryWrite(data []byte) int {
	e := w.out
	e.mu.RLock()
	defer e.mu.RUnlock()
	return max(writeNow(e.fd, data), 0)
}

func (w *Wire) Write(data []byte) (written int, _ error) {
	e := w.out
	e.mu.RLock()
	defer e.mu.RUnlock()
	if len(data) > usualSize && !w.widened.Swap(true) {
		enlarge(int(e.fd)) // not sooner: a user's pipes have a quota
	}
	for written < len(data) {
		n, err := unix.Write(int(e.fd), data[written:])
		if written += max(n, 0); err == nil {
			continue
		}
		if !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) {
			return written, io.ErrClosedPipe
		}
		if _, woken := e.wait(unix.POLLOUT, forever); woken {
			return written, io.ErrClosedPipe
		}
	}
	return written, nil
}

// Interrupt ends all waiting. What is in the pipe can still be read.
func (w *Wire) Interrupt() {
	w.in.wake()
	w.out.release()
}

// CloseWrite ends the worker's input.
func (w *Wire) CloseWrite() { w.out.release() }

// Close frees both pipes.
func (w *Wire) Close() {
	w.in.release()
	w.out.release()
}
