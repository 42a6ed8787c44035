// Package pipes holds this program's ends of the pipes to a worker: its wire and its output.
package pipes

import (
	"io"
	"os"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	tailSize = 8 << 10
	// flushTime bounds what a call waits for a slow writer.
	flushTime = 100 * time.Millisecond
)

// Output passes on what the worker prints, and remembers the last of it.
type Output struct {
	streams []*stream
	ended   chan struct{}
	writing sync.Mutex // held while a user's writer runs

	mu   sync.Mutex
	last []byte
}

type stream struct {
	outlet
	to io.Writer

	// A round is one read, and the write of what it gave.
	begun, finished atomic.Uint64
}

// NewOutput returns the ends that the worker writes to. If stdout and stderr
// are one writer they are one pipe, which keeps the order.
func NewOutput(stdout, stderr io.Writer) (o *Output, theirStdout, theirStderr *os.File, err error) {
	o = &Output{ended: make(chan struct{})}
	if theirStdout, err = o.add(stdout); err != nil {
		return nil, nil, nil, err
	}
	theirStderr = theirStdout
	if same := reflect.ValueOf(&stdout).Elem().Comparable() && stdout == stderr; !same {
		if theirStderr, err = o.add(stderr); err != nil {
			theirStdout.Close()
			o.Close()
			return nil, nil, nil, err
		}
	}
	var running atomic.Int32
	running.Store(int32(len(o.streams)))
	for _, s := range o.streams {
		go func() {
			s.pump(func(data []byte) { o.deliver(s.to, data) })
			if running.Add(-1) == 0 {
				close(o.ended)
			}
		}()
	}
	return o, theirStdout, theirStderr, nil
}

func (o *Output) add(to io.Writer) (*os.File, error) {
	s := &stream{to: to}
	theirs, err := s.open()
	if err != nil {
		return nil, err
	}
	o.streams = append(o.streams, s)
	return theirs, nil
}

func (o *Output) deliver(to io.Writer, data []byte) {
	o.mu.Lock()
	o.last = append(o.last, data[max(0, len(data)-tailSize):]...)
	o.last = o.last[:copy(o.last, o.last[max(0, len(o.last)-tailSize):])]
	o.mu.Unlock()
	if to != nil {
		o.writing.Lock()
		defer o.writing.Unlock()
		_, _ = to.Write(data) // a writer that fails must not stop Python
	}
}

// await waits briefly for what had been printed when the pipe was looked at, after so many rounds had begun.
// Unread text is delivered by the next round at the latest, and the rest by the current one.
func (s *stream) await(begun uint64, unread bool) {
	round := s.begun.Load()
	if unread {
		round = max(round, begun+1)
	}
	if s.finished.Load() >= round {
		return
	}
	for start := time.Now(); s.finished.Load() < round && time.Since(start) < flushTime; {
		if time.Since(start) < time.Millisecond {
			runtime.Gosched()
			YieldCore()
		} else {
			time.Sleep(time.Millisecond)
		}
	}
}

// Tail returns the last of what was printed.
func (o *Output) Tail() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return strings.ToValidUTF8(strings.TrimSpace(string(o.last)), "?")
}

// Wait waits until nobody can print any more, or for the timeout.
func (o *Output) Wait(timeout time.Duration) {
	select {
	case <-o.ended:
	case <-time.After(timeout):
	}
}

// Close stops passing output on.
func (o *Output) Close() {
	for _, s := range o.streams {
		s.stop()
	}
	o.Wait(flushTime)
}
