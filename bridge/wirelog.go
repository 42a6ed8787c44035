package bridge

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/worker"
)

// longestLogged is how much of a message the wire log shows.
const longestLogged = 2000

// WithWireLog writes each message to and from the worker to w, as a line with the
// time, the worker's process id, and > or <. Messages hold arguments and results,
// and calls wait for w. By default there is no log, unless the environment has
// TNKBRIDGE_WIRE_LOG=1, which writes it to stderr.
func WithWireLog(w io.Writer) Option { return func(c *config) { c.WireLog = w } }

func logWire(launch backend.Launcher, to io.Writer) backend.Launcher {
	mu := new(sync.Mutex) // for all the workers of a pool
	return func(ctx context.Context, config worker.Config) (backend.Worker, error) {
		started, err := launch(ctx, config)
		if err != nil {
			return nil, err
		}
		info := started.Info()
		w := &loggedWire{wire: started.Wire(), mu: mu, to: to, pid: info.PID}
		w.sent.mark, w.received.mark = '>', '<'
		hello := fmt.Sprintf("Python %s at %q, with %s\n", info.Python, info.Executable, strings.Join(info.Features, " "))
		w.log(&partLine{mark: '*'}, []byte(hello))
		if poller, ok := w.wire.(wirePoller); ok {
			return loggedWorker{started, loggedPoller{w, poller}}, nil
		}
		return loggedWorker{started, w}, nil
	}
}

type loggedWorker struct {
	backend.Worker
	wire io.ReadWriter
}

func (w loggedWorker) Wire() io.ReadWriter { return w.wire }

type loggedWire struct {
	wire io.ReadWriter
	pid  int

	mu             *sync.Mutex
	to             io.Writer
	sent, received partLine
}

// A partLine is the message that is under way in one direction.
type partLine struct {
	mark   byte
	head   []byte
	length int
}

func (w *loggedWire) Read(buffer []byte) (int, error) {
	n, err := w.wire.Read(buffer)
	w.log(&w.received, buffer[:n])
	return n, err
}

func (w *loggedWire) Write(data []byte) (int, error) {
	w.log(&w.sent, data) // first, or the reply could be logged ahead of it
	return w.wire.Write(data)
}

func (w *loggedWire) log(line *partLine, data []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.logLocked(line, data)
}

func (w *loggedWire) logLocked(line *partLine, data []byte) {
	for part := range bytes.Lines(data) {
		part, ended := bytes.CutSuffix(part, []byte("\n"))
		line.head = append(line.head, part[:min(len(part), longestLogged-len(line.head))]...)
		if line.length += len(part); !ended {
			return
		}
		if line.length > longestLogged {
			line.head = fmt.Appendf(bytes.ToValidUTF8(line.head, nil), "... (%d bytes)", line.length)
		}
		fmt.Fprintf(w.to, "%s %d %c %s\n", time.Now().Format("15:04:05.000000"), w.pid, line.mark, line.head)
		line.head, line.length = line.head[:0], 0
	}
}

// A wirePoller is what package rpc looks for in a wire. The log keeps it, so that calls take their usual path.
type wirePoller interface {
	TryRead(buffer []byte, spin, block time.Duration) (int, error)
	TryWrite(data []byte) int
}

type loggedPoller struct {
	*loggedWire
	poller wirePoller
}

func (w loggedPoller) TryRead(buffer []byte, spin, block time.Duration) (int, error) {
	n, err := w.poller.TryRead(buffer, spin, block)
	w.log(&w.received, buffer[:n])
	return n, err
}

func (w loggedPoller) TryWrite(data []byte) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	n := w.poller.TryWrite(data)
	w.logLocked(&w.sent, data[:n])
	return n
}
