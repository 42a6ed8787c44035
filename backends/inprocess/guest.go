//go:build linux || darwin

package inprocess

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/grace"
	"github.com/tnkbridge/tnkbridge/internal/pipes"
	"github.com/tnkbridge/tnkbridge/internal/pyliteral"
	"github.com/tnkbridge/tnkbridge/worker"
)

// drainTime bounds the wait for output, which a forked child can hold open.
const drainTime = 100 * time.Millisecond

// useRings says whether the processor orders memory as the rings need. Otherwise the wire is a pair of pipes.
var useRings = runtime.GOARCH == "amd64"

var (
	errEnded     = errors.New("the worker ended")
	errAbandoned = errors.New("the worker was abandoned, since in process it cannot be killed")
)

// A guest is one run of the worker in the interpreter.
type guest struct {
	pipes  *pipes.Wire
	wire   io.ReadWriter
	output *pipes.Output // nil if Python writes to the user's files itself
	info   worker.Info

	killed atomic.Bool
	ending sync.Once
	done   chan struct{}
	err    error // set before done is closed
}

func launch(ctx context.Context, config worker.Config) (backend.Worker, error) {
	g, err := start(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("inprocess: %w", err)
	}
	return g, nil
}

func start(ctx context.Context, config worker.Config) (*guest, error) {
	if refused := backend.Chosen(config, "WithEnv", "WithDir"); len(refused) > 0 {
		return nil, fmt.Errorf("%s would change the whole program: use package os", strings.Join(refused, " and "))
	}
	found, err := find(ctx, config)
	if err != nil {
		return nil, err
	}
	py, err := load(found)
	if err != nil {
		return nil, err
	}
	if err := py.reserve(ctx); err != nil {
		return nil, err
	}
	g, err := py.admit(config)
	if err != nil {
		py.tasks <- func() {}
		return nil, err
	}
	stop := context.AfterFunc(ctx, g.Kill)
	g.info, err = worker.Hello(g.wire, config.Features)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		if status := g.Stop(vacateTime); errors.Is(err, io.EOF) && status != nil {
			err = status
		}
		return nil, err
	}
	return g, nil
}

// admit starts a worker in an interpreter that has been reserved.
func (py *interpreter) admit(config worker.Config) (*guest, error) {
	wire, in, out, err := pipes.NewWire()
	if err != nil {
		return nil, err
	}
	g := &guest{pipes: wire, wire: wire, done: make(chan struct{})}
	theirs := []*os.File{in, out}
	closeTheirs := func() {
		for _, file := range theirs {
			file.Close()
		}
	}
	stdout, stderr := blockingFile(config.Stdout), blockingFile(config.Stderr)
	if stdout == nil || stderr == nil {
		if g.output, stdout, stderr, err = pipes.NewOutput(config.Stdout, config.Stderr); err != nil {
			closeTheirs()
			wire.Close()
			return nil, err
		}
		theirs = append(theirs, stdout, stderr)
	}
	shared, rings := -1, "None"
	if config.SharedMemory != nil {
		shared = int(config.SharedMemory.Fd())
	}
	var memory []byte
	if useRings {
		memory, rings = make([]byte, ringsBytes), "rings"
		g.wire = newRingWire(memory, wire, &g.killed)
	}
	source := fmt.Sprintf("guest.serve(%s, [%d, %d], [%d, %d], %d, %s)",
		pyliteral.List(config.Flags), in.Fd(), out.Fd(), stdout.Fd(), stderr.Fd(), shared, rings)

	py.tenant.Store(g)
	py.tasks <- func() {
		var pinner runtime.Pinner
		defer pinner.Unpin()
		if memory != nil {
			pinner.Pin(&memory[0])
			py.lend(rings, memory)
		}
		err := py.run(source)
		closeTheirs()
		if err == nil {
			err = errEnded
		}
		g.end(err)
	}
	return g, nil
}

// blockingFile returns w if it is a file that Python can write to as it is, which spares each call a look at a pipe.
func blockingFile(w io.Writer) *os.File {
	file, _ := w.(*os.File)
	if file == nil {
		return nil
	}
	raw, err := file.SyscallConn()
	flags := unix.O_NONBLOCK
	if err == nil {
		_ = raw.Control(func(fd uintptr) { flags, _ = unix.FcntlInt(fd, unix.F_GETFL, 0) })
	}
	if flags&unix.O_NONBLOCK != 0 {
		return nil
	}
	return file
}

func (g *guest) end(status error) {
	g.ending.Do(func() {
		g.pipes.Interrupt()
		if g.output != nil {
			g.output.Wait(drainTime)
			g.output.Close()
		}
		g.err = status
		close(g.done)
	})
}

func (g *guest) Info() worker.Info     { return g.info }
func (g *guest) Wire() io.ReadWriter   { return g.wire }
func (g *guest) Done() <-chan struct{} { return g.done }

func (g *guest) Err() error {
	<-g.done
	return g.err
}

// FlushOutput precedes all that the program hears of a call, so it also looks at the signal handlers.
func (g *guest) FlushOutput() {
	signals().glance()
	if g.output != nil {
		g.output.Flush()
	}
}

// Nudge does nothing: no signal may be sent.
func (g *guest) Nudge() {}

// Kill gives the worker up. It sees both pipes close, and interrupts its call until that ends.
func (g *guest) Kill() {
	g.killed.Store(true) // first, since what the worker says from now on is no answer
	g.pipes.Close()
	g.end(errAbandoned)
}

func (g *guest) Stop(timeout time.Duration) error {
	g.pipes.CloseWrite()
	defer g.pipes.Close()
	return grace.Await(g, timeout, errEnded, "end")
}
