package main

import (
	"bufio"
	"bytes"
	"errors"
	"os"
	"os/exec"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// packages are the same for every suite, so that all contenders share one interpreter.
var packages = []string{"numpy", "pandas", "polars", "pyarrow"}

// A python is a bridge that lasts as long as the suite.
type python struct {
	*bridge.Bridge
	bridge.Stats
}

func (r *run) python(opts ...bridge.Option) (python, error) {
	py, err := bridge.Start(r.ctx, append(opts, bridge.WithPackages(packages...), bridge.WithImportPath("python"))...)
	if err != nil {
		return python{}, err
	}
	r.later(py.Close)
	stats, err := py.Stats(r.ctx)
	return python{py, stats}, err
}

// inPython is the contender that times function(args...) inside the worker.
func (r *run) inPython(py python, name string, repeats int, function any, args ...any) contender {
	args = append([]any{repeats, function}, args...)
	return contender{name: name, per: repeats, pids: []int{py.PID}, timed: func() (time.Duration, error) {
		seconds, err := bridge.CallAs[float64](r.ctx, py.Bridge, "work.seconds", args...)
		return time.Duration(seconds * float64(time.Second)), err
	}}
}

// A child is a process that answers each line with a line.
type child struct {
	pid int
	ask func(line []byte) ([]byte, error)
}

func (r *run) child(cmd *exec.Cmd) (child, error) {
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return child{}, err
	}
	r.later(func() error { return errors.Join(in.Close(), cmd.Process.Kill(), cmd.Wait()) })
	replies := bufio.NewReaderSize(out, 1<<20)
	return child{cmd.Process.Pid, func(line []byte) ([]byte, error) {
		if _, err := in.Write(line); err != nil {
			return nil, err
		}
		return replies.ReadSlice('\n')
	}}, nil
}

// echo is the least that any call over pipes can cost: 150 bytes there and back, with blocking reads.
func (r *run) echo(py python) (contender, error) {
	cmd := exec.Command(py.Executable, "-c", "import os\nwhile data := os.read(0, 65536): os.write(1, data)")
	cmd.Stderr = os.Stderr
	process, err := r.child(cmd)
	line := append(bytes.Repeat([]byte("x"), 149), '\n')
	return contender{name: "bare echo", pids: []int{process.pid}, op: func() error {
		reply, err := process.ask(line)
		return expect(true, bytes.Equal(reply, line), err)
	}}, err
}
