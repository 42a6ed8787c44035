//go:build unix

package pipes

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

// An outlet is this program's end of a pipe for output.
type outlet struct {
	file *os.File
	fd   int32 // for Flush to poll
}

func (p *outlet) open() (theirs *os.File, err error) {
	if p.file, theirs, err = os.Pipe(); err != nil {
		return nil, err
	}
	if raw, err := p.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { p.fd = int32(fd) })
	}
	return theirs, nil
}

// stop does not wait, since Close waits for a round, and a user's writer may never return.
func (p *outlet) stop() { go p.file.Close() }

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
		s.await(before[i], polled[i].Revents&unix.POLLIN != 0)
	}
}
