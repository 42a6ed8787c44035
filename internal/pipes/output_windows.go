package pipes

import (
	"crypto/rand"
	"math"
	"os"
	"sync"
	"unsafe"

	"golang.org/x/sys/windows"
)

const outletSize = 64 << 10

var peekNamedPipe = windows.NewLazySystemDLL("kernel32.dll").NewProc("PeekNamedPipe")

// YieldCore lets another thread have this core, where the system can.
func YieldCore() {}

// An outlet is this program's end of a pipe for output. The pipe is a named one for
// overlapped reads, because a look into an anonymous one waits for the read in progress.
type outlet struct {
	mu      sync.Mutex
	pipe    windows.Handle
	read    windows.Overlapped
	stopped bool
}

func (p *outlet) open() (*os.File, error) {
	const access = windows.PIPE_ACCESS_INBOUND | windows.FILE_FLAG_OVERLAPPED | windows.FILE_FLAG_FIRST_PIPE_INSTANCE
	name := `\\.\pipe\tnkbridge-` + rand.Text()
	wide, err := windows.UTF16PtrFromString(name)
	if err != nil {
		return nil, err
	}
	if p.pipe, err = windows.CreateNamedPipe(wide, access, windows.PIPE_REJECT_REMOTE_CLIENTS, 1, 0, outletSize, 0, nil); err != nil {
		return nil, os.NewSyscallError("CreateNamedPipe", err)
	}
	var theirs windows.Handle
	if p.read.HEvent, err = windows.CreateEvent(nil, 1, 0, nil); err == nil {
		theirs, err = windows.CreateFile(wide, windows.GENERIC_WRITE|windows.FILE_READ_ATTRIBUTES, 0, nil, windows.OPEN_EXISTING, 0, 0)
	}
	if err != nil {
		p.close()
		return nil, &os.PathError{Op: "open", Path: name, Err: err}
	}
	return os.NewFile(uintptr(theirs), name), nil
}

// receive waits for output. With an empty buffer it takes none.
func (p *outlet) receive(buffer []byte) (n uint32, ok bool) {
	p.mu.Lock()
	var err error = os.ErrClosed
	if !p.stopped {
		err = windows.ReadFile(p.pipe, buffer, nil, &p.read)
	}
	p.mu.Unlock()
	if err == nil || err == windows.ERROR_IO_PENDING { //nolint:errorlint // it is an Errno
		err = windows.GetOverlappedResult(p.pipe, &p.read, &n, true)
	}
	return n, err == nil
}

func (p *outlet) hasUnread() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	var size uint32
	if !p.stopped {
		_, _, _ = peekNamedPipe.Call(uintptr(p.pipe), 0, 0, 0, uintptr(unsafe.Pointer(&size)), 0)
	}
	return size > 0
}

// stop ends the pump, which closes the pipe.
func (p *outlet) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.stopped {
		p.stopped = true
		_ = windows.CancelIoEx(p.pipe, nil)
	}
}

func (p *outlet) close() {
	p.stop()
	_ = windows.CloseHandle(p.pipe)
	_ = windows.CloseHandle(p.read.HEvent)
}

func (s *stream) pump(deliver func([]byte)) {
	defer s.close()
	defer s.finished.Store(math.MaxUint64)
	for buffer := make([]byte, outletSize); ; s.finished.Add(1) {
		// Text leaves the pipe only within a round, so Flush finds it in the one or the other.
		for !s.hasUnread() {
			if _, ok := s.receive(nil); !ok {
				return
			}
		}
		s.begun.Add(1)
		n, ok := s.receive(buffer)
		if !ok {
			return
		}
		deliver(buffer[:n])
	}
}

// Flush waits briefly until what has been printed is passed on.
func (o *Output) Flush() {
	for _, s := range o.streams {
		begun := s.begun.Load()
		s.await(begun, s.hasUnread())
	}
}
