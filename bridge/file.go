package bridge

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

// longestRead bounds the buffer for one read, whatever Python asks for.
const longestRead = 1 << 20

// A file is an io.Reader, an io.Writer or both, and perhaps an io.Seeker.
type file struct {
	mu      sync.Mutex // Python's threads may share it
	stream  any
	pending error // came with the last data
}

func fileLoan(stream any) *loan {
	_, reads := stream.(io.Reader)
	_, writes := stream.(io.Writer)
	seeker, seeks := stream.(io.Seeker)
	if _, maybePipe := stream.(*os.File); maybePipe {
		_, err := seeker.Seek(0, io.SeekCurrent)
		seeks = err == nil
	}
	f := &file{stream: stream}
	return &loan{terms: fmt.Sprintf(`{"kind":"file","read":%t,"write":%t,"seek":%t}`, reads, writes, seeks), serve: f.serve}
}

func (f *file) serve(_ context.Context, in *invocation) (any, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch in.Op {
	case "read":
		var size int
		if err := in.arg(0, &size); err != nil {
			return nil, err
		}
		return f.read(min(size, longestRead))
	case "write":
		var data []byte
		if err := in.arg(0, &data); err != nil {
			return nil, err
		}
		n, err := f.stream.(io.Writer).Write(data)
		if err == nil && n < len(data) {
			err = io.ErrShortWrite
		}
		return nil, err
	}
	var offset int64
	var whence int
	if err := errors.Join(in.arg(0, &offset), in.arg(1, &whence)); err != nil {
		return nil, err
	}
	f.pending = nil
	return f.stream.(io.Seeker).Seek(offset, whence)
}

// read returns some data, or none at the end, as Python's files do.
func (f *file) read(size int) ([]byte, error) {
	buffer := make([]byte, size)
	for tries := 0; f.pending == nil; tries++ {
		n, err := f.stream.(io.Reader).Read(buffer)
		if f.pending = err; n > 0 {
			return buffer[:n], nil
		}
		if err == nil && tries == 100 {
			return nil, io.ErrNoProgress
		}
	}
	err := f.pending
	if f.pending = nil; errors.Is(err, io.EOF) {
		return nil, nil
	}
	return nil, err
}
