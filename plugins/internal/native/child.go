package native

import (
	"debug/buildinfo"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
)

// exitWait is how long a child whose pipe has closed gets to end by itself.
const exitWait = time.Second

// BuiltWithGo reports whether a library brings a Go runtime with it.
func BuiltWithGo(path string) bool {
	_, err := buildinfo.ReadFile(path)
	return err == nil
}

// A Child is a process that holds one library. It is a copy of this program.
type Child struct {
	cmd      *exec.Cmd
	pipe     *pipe
	requests *os.File
	exited   chan struct{}
}

// Start starts a child, which is to [Child.Load] a library. env adds to its environment.
func Start(env []string, stdout, stderr io.Writer) (_ *Child, err error) {
	self, err := executable()
	if err != nil {
		return nil, err
	}
	var ours, theirs []*os.File
	defer func() {
		if closeAll(theirs); err != nil {
			closeAll(ours)
		}
	}()
	for _, weWrite := range []bool{true, false, true} { // requests, replies, lifeline
		their, our, err := os.Pipe()
		if err != nil {
			return nil, err
		}
		if !weWrite {
			their, our = our, their
		}
		ours, theirs = append(ours, our), append(theirs, their)
	}
	cmd := &exec.Cmd{
		Path: self, Args: []string{childName}, Env: append(os.Environ(), env...),
		Stdout: stdout, Stderr: stderr, WaitDelay: exitWait,
	}
	if err := passFiles(cmd, theirs); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("start a process for the library: %w", err)
	}
	c := &Child{cmd: cmd, pipe: newPipe(ours[1], ours[0]), requests: ours[0], exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait()
		closeAll(ours) // a process that the library forked may still hold the other ends
		close(c.exited)
	}()
	return c, nil
}

func closeAll(files []*os.File) {
	for _, f := range files {
		_ = f.Close()
	}
}

func executable() (string, error) {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "-buildmode" && s.Value != "exe" && s.Value != "pie" {
				return "", fmt.Errorf("a host built with -buildmode=%s cannot isolate a library", s.Value)
			}
		}
	}
	if runtime.GOOS == "linux" {
		return "/proc/self/exe", nil // which outlives an upgrade of the file
	}
	return os.Executable()
}

// Exited reports whether the process has ended. Any goroutine may call it.
func (c *Child) Exited() bool {
	select {
	case <-c.exited:
		return true
	default:
		return false
	}
}

// Kill ends the process at once. Any goroutine may call it.
func (c *Child) Kill() {
	_ = c.cmd.Process.Kill()
	<-c.exited
}

// Close lets the process end, and kills it if it does not.
func (c *Child) Close() {
	_ = c.requests.Close()
	select {
	case <-c.exited:
	case <-time.After(exitWait):
		c.Kill()
	}
}

// remoteError is an error that crossed the pipe.
type remoteError struct {
	text  string
	cause error
}

func (e *remoteError) Error() string { return e.text }
func (e *remoteError) Unwrap() error { return e.cause }

func (c *Child) ask(request frame) (reply frame, err error) {
	if err = c.pipe.send(request); err == nil {
		reply, err = c.pipe.receive(MaxResult)
	}
	switch {
	case err != nil:
		c.Close()
		status := strings.TrimSuffix(c.cmd.ProcessState.String(), " (core dumped)")
		return frame{}, fmt.Errorf("%w: its process ended (%s)", ErrCrash, status)
	case reply.op == opDone:
		return reply, nil
	case reply.op == opABIError:
		return frame{}, &remoteError{string(reply.payload), ErrABI}
	case reply.words[0] != 0:
		return frame{}, &remoteError{string(reply.payload), bid.Code(reply.words[0])}
	}
	return frame{}, errors.New(string(reply.payload))
}

// Load loads the library.
func (c *Child) Load(path string) error {
	_, err := c.ask(frame{op: opLoad, payload: []byte(path)})
	return err
}

// Bind implements [Module].
func (c *Child) Bind(box string) (Binding, error) {
	reply, err := c.ask(frame{op: opBind, payload: []byte(box)})
	return Binding{reply.words[0], int(reply.words[1])}, err
}

// Init implements [Module].
func (c *Child) Init() error {
	_, err := c.ask(frame{op: opInit})
	return err
}

// Resolve implements [Module].
func (c *Child) Resolve(slot uint32, method string) (uint32, error) {
	reply, err := c.ask(frame{opResolve, [4]uint32{slot}, []byte(method)})
	return reply.words[0], err
}

// Invoke implements [Module].
func (c *Child) Invoke(to Target, args []byte) (bid.Code, []byte, error) {
	reply, err := c.ask(frame{opInvoke, [4]uint32{to.Slot, to.Type, to.Method, to.Instance}, args})
	return bid.Code(reply.words[0]), reply.payload, err
}

// Shutdown implements [Module].
func (c *Child) Shutdown() error {
	_, err := c.ask(frame{op: opShutdown})
	return err
}
