package main

import (
	"errors"
	"math"
	"os"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["calls"] = benchCalls }

func (r *run) smallCall(name string, on bridge.Caller, pids ...int) contender {
	return contender{name: name, pids: pids, op: func() error {
		root, err := bridge.CallAs[float64](r.ctx, on, "math.sqrt", 2.0)
		return expect(math.Sqrt2, root, err)
	}}
}

// crowd has many goroutines repeat a contender's work at once.
func crowd(name string, goroutines, repeats int, c contender) contender {
	return contender{name: name, per: goroutines * repeats, pids: c.pids, op: func() error {
		errs := make([]error, goroutines)
		var group sync.WaitGroup
		for g := range errs {
			group.Go(func() {
				for i := 0; i < repeats && errs[g] == nil; i++ {
					errs[g] = c.op()
				}
			})
		}
		group.Wait()
		return errors.Join(errs...)
	}}
}

func benchCalls(r *run) error {
	py, err := r.python()
	if err != nil {
		return err
	}
	echo, err := r.echo(py)
	if err != nil {
		return err
	}
	numbers, err := py.Call(r.ctx, "numpy.ones", bridge.Tuple(1000, 10))
	if err != nil {
		return err
	}
	df, err := py.Call(r.ctx, "pandas.DataFrame", numbers)
	if err != nil {
		return err
	}
	method, err := df.Attr(r.ctx, "head")
	if err != nil {
		return err
	}
	small := r.smallCall("`math.sqrt(2.0)`", py.Bridge, py.PID)
	head := contender{name: "`df.head()` and `Close`", pids: small.pids, op: func() error {
		head, err := df.CallMethod(r.ctx, "head")
		return expect("DataFrame", head.Type(), errors.Join(err, head.Close()))
	}}
	f, err := r.compare("One call", echo, small, crowd("the same, from 64 goroutines", 64, 20, small),
		head, r.inPython(py, "`df.head()` inside Python", 100, method))
	if err != nil {
		return err
	}
	r.atMost("small call / echo", 1, f[1].median, f[0].median)
	r.atMost("`df.head()` / (2 echoes + pandas' time)", 1, f[3].median, 2*f[0].median+f[4].median)

	time.Sleep(100 * time.Millisecond)
	worker, both := startMeter([]int{py.PID}), startMeter([]int{os.Getpid(), py.PID})
	time.Sleep(r.turn * time.Duration(r.rounds))
	workerCPU, _ := worker.read()
	bothCPU, _ := both.read()
	r.printf("\nIdle for %s: the worker used %s of CPU, and this program, which reads the meter, %s.\n",
		r.turn*time.Duration(r.rounds), rounded(workerCPU), rounded(bothCPU-workerCPU))
	return nil
}
