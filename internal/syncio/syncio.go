// Package syncio has writers that several goroutines can share.
package syncio

import (
	"io"
	"strings"
	"sync"
)

// A Writer passes a child's output on while it holds a lock, which other Writers
// may share. It hides errors, which would end the copying and so break the child's pipe.
type Writer struct {
	Lock *sync.Mutex
	To   io.Writer
}

func (w Writer) Write(data []byte) (int, error) {
	w.Lock.Lock()
	defer w.Lock.Unlock()
	_, _ = w.To.Write(data)
	return len(data), nil
}

// A Buffer collects text that can be read while it is being written. The zero Buffer is empty.
type Buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *Buffer) Write(data []byte) (int, error) { return Writer{&b.mu, &b.text}.Write(data) }

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
