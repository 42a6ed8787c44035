package relay

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/grace"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/worker"
)

// flushTime bounds what a call waits for a slow writer.
const flushTime = 100 * time.Millisecond

// A Remote is a worker on a host. *worker.Process documents the methods.
type Remote struct {
	stream *stream
	info   worker.Info
	done   chan struct{}

	printing sync.Mutex               // held while a user's writer runs
	printed  [laneCount]atomic.Uint32 // bytes that have been passed on
}

func newRemote(s *stream, w welcome, config worker.Config) *Remote {
	r := &Remote{stream: s, info: w.Worker, done: make(chan struct{})}
	go r.print(stdoutFrame, config.Stdout)
	go r.print(stderrFrame, config.Stderr)
	go func() {
		defer close(r.done)
		s.keepLease(w.Lease)
		r.FlushOutput()
	}()
	return r
}

func (r *Remote) print(lane kind, to io.Writer) {
	for buffer := make([]byte, 16<<10); ; {
		n, err := r.stream.lanes[lane].Read(buffer)
		if err != nil {
			return
		}
		if to != nil {
			_, _ = syncio.Writer{Lock: &r.printing, To: to}.Write(buffer[:n])
		}
		r.printed[lane].Add(uint32(n))
	}
}

// Info returns what the worker said to its host.
func (r *Remote) Info() worker.Info { return r.info }

// Wire returns the stream of requests and replies.
func (r *Remote) Wire() io.ReadWriter { return &r.stream.lanes[wireFrame] }

// Done is closed when the session has ended.
func (r *Remote) Done() <-chan struct{} { return r.done }

// Err waits for the session to end, and returns why it did.
func (r *Remote) Err() error {
	<-r.done
	return r.stream.err
}

// FlushOutput waits briefly until the output that has arrived has been passed on.
func (r *Remote) FlushOutput() {
	for _, lane := range [...]kind{stdoutFrame, stderrFrame} {
		total := r.stream.lanes[lane].total()
		for end := time.Now().Add(flushTime); int32(total-r.printed[lane].Load()) > 0 && time.Now().Before(end); {
			time.Sleep(20 * time.Microsecond)
		}
	}
}

// Nudge has the host nudge the worker.
func (r *Remote) Nudge() { _ = r.stream.send(nudgeFrame, nil) }

// Kill ends the session at once, and has the host kill the worker.
func (r *Remote) Kill() { r.stream.end(errors.New("the client gave the worker up")) }

// Stop asks the worker to exit, and kills it if it has not within the timeout.
func (r *Remote) Stop(timeout time.Duration) error {
	go func() { _ = r.stream.send(closeFrame, nil) }()
	defer r.stream.wait()
	return grace.Await(r, timeout, errCleanExit, "exit")
}
