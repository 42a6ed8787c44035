//go:build unix

package pipes

import (
	"errors"
	"math"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

func (s *stream) pump(deliver func([]byte)) {
	defer s.file.Close()
	defer s.finished.Store(math.MaxUint64)
	raw, err := s.file.SyscallConn()
	if err != nil {
		return
	}
	buffer := make([]byte, 64<<10) // all that a pipe holds
	for ended := false; !ended && err == nil; {
		err = raw.Read(func(fd uintptr) bool {
			s.begun.Add(1)
			defer s.finished.Add(1)
			n, err := unix.Read(int(fd), buffer)
			if n > 0 {
				deliver(buffer[:n])
			}
			ended = n <= 0 && !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR)
			return !errors.Is(err, unix.EAGAIN)
		})
	}
}

// Flush waits briefly until what has been printed is passed on. It
// costs one system call when nothing has been printed.
func (o *Output) Flush() {
	var polled [2]unix.PollFd
	var before [2]uint64
	for i, s := range o.streams {
		polled[i], before[i] = unix.PollFd{Fd: s.fd, Events: unix.POLLIN}, s.begun.Load()
	}
	poll(polled[:len(o.streams)], 0)
	for i, s := range o.streams {
		// Unread text is delivered by the next round at the latest, and the rest by the current one.
		round := s.begun.Load()
		if polled[i].Revents&unix.POLLIN != 0 {
			round = max(round, before[i]+1)
		}
		if s.finished.Load() < round {
			s.await(round)
		}
	}
}

func (s *stream) await(round uint64) {
	for start := time.Now(); s.finished.Load() < round && time.Since(start) < flushTime; {
		if time.Since(start) < time.Millisecond {
			runtime.Gosched()
			YieldCore()
		} else {
			time.Sleep(time.Millisecond)
		}
	}
}
