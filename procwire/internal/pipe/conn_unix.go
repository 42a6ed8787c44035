//go:build unix

package pipe

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// spinTime is how long a writer polls before it sleeps, or a reader whose last wait was short.
	// Waking a thread costs several times as much as a small round trip.
	spinTime = 100 * time.Microsecond
	// sendBuffer lets a large frame cross in fewer turns. The system may grant less.
	sendBuffer = 1 << 20
	// cancelCheck is how often, in milliseconds, a stalled write looks whether it is still wanted.
	cancelCheck = 10
)

// A Conn is a connection with one reader and one writer at a time. It is kept
// out of Go's poller, where each frame would wake a sleeping thread for nothing.
type Conn struct {
	busy bool // the reader's last wait was short

	closing sync.Once
	mu      sync.RWMutex
	fd      int // -1 once closed
}

// Adopt takes over a connection from [Dial] or [Listen].
func Adopt(conn net.Conn) (*Conn, error) {
	defer conn.Close()
	raw, err := conn.(syscall.Conn).SyscallConn()
	if err != nil {
		return nil, err
	}
	c := new(Conn)
	var failure error
	err = raw.Control(func(fd uintptr) { c.fd, failure = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(err, os.NewSyscallError("dup", failure)); err != nil {
		return nil, err
	}
	_ = unix.SetsockoptInt(c.fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer)
	return c, nil
}

func mustWait(err error) bool { return errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) }

// wait sleeps until the socket is ready, or for so many milliseconds unless that is negative.
func (c *Conn) wait(events int16, milliseconds int) {
	fds := [1]unix.PollFd{{Fd: int32(c.fd), Events: events}}
	_, _ = unix.Poll(fds[:], milliseconds)
}

// Read waits for data. However the connection ends, the error is io.EOF.
func (c *Conn) Read(buffer []byte) (int, error) { return c.read(buffer, true) }

// TryRead is Read that never sleeps: it returns 0 and no error instead.
func (c *Conn) TryRead(buffer []byte) (int, error) { return c.read(buffer, false) }

func (c *Conn) read(buffer []byte, sleep bool) (int, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	for start := time.Now(); ; {
		n, err := unix.Read(c.fd, buffer)
		waited := time.Since(start)
		switch {
		case n > 0:
			c.busy = waited < 2*spinTime
			return n, nil
		case !mustWait(err):
			return 0, io.EOF
		case c.busy && waited < spinTime:
			yieldCore() // the peer may be waiting for this one
		case !sleep:
			c.busy = false
			return 0, nil
		default:
			c.wait(unix.POLLIN, -1)
		}
	}
}

// Write writes all of data.
func (c *Conn) Write(data []byte) (int, error) {
	if n := c.WriteUntil(nil, data); n < len(data) {
		return n, io.ErrClosedPipe
	}
	return len(data), nil
}

// WriteUntil writes until the data or the connection ends, or until it would
// have to wait although stop is closed. It returns how much it wrote.
func (c *Conn) WriteUntil(stop <-chan struct{}, data []byte) (written int) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	var stalled time.Time
	for written < len(data) {
		n, err := unix.Write(c.fd, data[written:])
		if written += max(n, 0); err == nil {
			stalled = time.Time{}
			continue
		}
		select {
		case <-stop:
			return written
		default:
		}
		switch {
		case !mustWait(err):
			return written
		case stalled.IsZero():
			stalled = time.Now()
		case time.Since(stalled) < spinTime:
			yieldCore()
		case stop == nil:
			c.wait(unix.POLLOUT, -1)
		default:
			c.wait(unix.POLLOUT, cancelCheck)
		}
	}
	return written
}

// Close wakes the reader and the writer. The peer can still read what was written.
func (c *Conn) Close() error {
	c.closing.Do(func() {
		_ = unix.Shutdown(c.fd, unix.SHUT_RDWR)
		c.mu.Lock()
		defer c.mu.Unlock()
		_ = unix.Close(c.fd)
		c.fd = -1
	})
	return nil
}
