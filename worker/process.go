package worker

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/tnkbridge/tnkbridge/internal/grace"
	"github.com/tnkbridge/tnkbridge/internal/pipes"
)

const (
	// lingerTime is how long the worker's own children get to follow it. One
	// of them may be multiprocessing's tracker, with semaphores to remove.
	lingerTime = 100 * time.Millisecond
	// drainTime bounds the wait for output, which a detached process can hold open.
	drainTime = time.Second
)

// A Process is a running worker, in a process group of its own that ends when
// it does or when this program does. Its methods are safe for concurrent use.
type Process struct {
	process *os.Process
	wait    func() error
	wire    *pipes.Wire
	output  *pipes.Output
	group   *group
	info    Info

	done chan struct{}
	err  error // set before done is closed
}

// spawn starts cmd. Only a local one can be given a descriptor for Python's stdout.
func spawn(cmd *exec.Cmd, local bool, stdout, stderr io.Writer) (*Process, error) {
	return open(stdout, stderr, func(p *Process, in, out, stdout, stderr *os.File) (err error) {
		cmd.Stdin, cmd.Stdout, cmd.Stderr = in, out, stderr
		if local {
			cmd.Args = append(cmd.Args, fmt.Sprintf("--stdout-fd=%d", inherit(cmd, stdout)))
		}
		p.group, err = startGroup(cmd)
		p.process, p.wait = cmd.Process, cmd.Wait
		cmd.Env = nil // it holds the worker's source, which is too large to keep for each worker
		return err
	})
}

// open makes a worker's pipes, and has start make the process that gets their far ends.
func open(stdout, stderr io.Writer, start func(p *Process, in, out, stdout, stderr *os.File) error) (_ *Process, err error) {
	p := &Process{done: make(chan struct{})}
	var theirs []*os.File
	defer func() {
		for _, file := range theirs {
			file.Close()
		}
		if err != nil {
			p.abandon()
		}
	}()

	var in, out, theirStdout, theirStderr *os.File
	if p.wire, in, out, err = pipes.NewWire(); err != nil {
		return nil, err
	}
	theirs = append(theirs, in, out)
	if p.output, theirStdout, theirStderr, err = pipes.NewOutput(stdout, stderr); err != nil {
		return nil, err
	}
	theirs = append(theirs, theirStdout, theirStderr)
	if err = start(p, in, out, theirStdout, theirStderr); err != nil {
		return nil, err
	}
	go p.reap()
	return p, nil
}

// abandon closes what a start that failed had opened.
func (p *Process) abandon() {
	if p.wire != nil {
		p.wire.Close()
	}
	if p.output != nil {
		p.output.Close()
	}
}

func (p *Process) reap() {
	status := p.wait()
	p.wire.Interrupt() // a forked child may keep the pipes open
	p.output.Wait(lingerTime)
	p.group.close()
	p.output.Wait(drainTime)
	p.output.Close()
	if status == nil {
		status = errCleanExit
	}
	p.err = status
	if tail := p.output.Tail(); tail != "" {
		p.err = fmt.Errorf("%w; its last output:\n%s", status, tail)
	}
	close(p.done)
}

var errCleanExit = errors.New("exit status 0")

// Info returns what the worker said in the handshake.
func (p *Process) Info() Info { return p.info }

// Wire returns the stream of requests and replies. Reading it gives io.EOF once
// the worker has ended and all that it wrote has been read.
func (p *Process) Wire() io.ReadWriter { return p.wire }

// Done is closed when the worker has ended and its output has been delivered.
func (p *Process) Done() <-chan struct{} { return p.done }

// Err waits for the worker to end, and returns its exit status with its last output.
func (p *Process) Err() error {
	<-p.done
	return p.err
}

// FlushOutput waits briefly until what Python has printed so far has been
// passed to Stdout and Stderr.
func (p *Process) FlushOutput() { p.output.Flush() }

// Nudge makes the worker look for an interrupt request at once, even from
// inside C code that keeps the GIL but handles signals. It cancels nothing itself.
func (p *Process) Nudge() { p.group.nudge(p.process) }

// Kill ends the worker at once. Stop must still be called.
func (p *Process) Kill() { _ = p.process.Kill() }

// Stop closes the wire, which asks the worker to exit, kills it if it has not
// within the timeout, and frees its resources. It returns an error unless the
// worker exited with status 0.
func (p *Process) Stop(timeout time.Duration) error {
	p.wire.CloseWrite()
	defer p.wire.Close()
	return grace.Await(p, timeout, errCleanExit, "exit")
}
