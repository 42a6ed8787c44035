package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() {
	suites["everyday"] = benchEveryday
	suites["lending"] = benchLending
	suites["pipe"] = benchPipe
}

var baseline = flag.String("baseline", "", "a checkout of another version, in this `folder`, for the suite lending to compare with")

// benchEveryday measures on the cores that it has. Run it under taskset for one.
func benchEveryday(r *run) error {
	py, err := r.python()
	if err != nil {
		return err
	}
	pool, err := bridge.NewPool(r.ctx, bridge.PoolConfig{Workers: 2}, bridge.WithPython(py.Executable), bridge.WithImportPath("python"))
	if err != nil {
		return err
	}
	r.later(pool.Close)
	poolPIDs, err := workerPIDs(r, pool)
	if err != nil {
		return err
	}
	one, oneErr := r.homeMade(py, 1)
	two, twoErr := r.homeMade(py, 2)
	if err := errors.Join(oneErr, twoErr); err != nil {
		return err
	}
	same, backToBack := func(c contender) contender { return c }, 0.7
	if runtime.NumCPU() == 1 {
		backToBack = 0.8
	}
	return errors.Join(
		r.compareEveryday("Back to back", backToBack, same, py.Bridge, []int{py.PID}, one),
		r.compareEveryday("1 ms apart", 1, spaced, py.Bridge, []int{py.PID}, one),
		r.compareEveryday("64 goroutines on two workers", 0.7, func(c contender) contender { return crowd(c.name, 64, 10, c) }, pool, poolPIDs, two),
	)
}

// workerPIDs asks both workers of a pool, by holding a session on each.
func workerPIDs(r *run, pool *bridge.Pool) ([]int, error) {
	first, firstErr := pool.NewSession(r.ctx)
	second, secondErr := pool.NewSession(r.ctx)
	if err := errors.Join(firstErr, secondErr); err != nil {
		return nil, err
	}
	a, aErr := bridge.CallAs[int](r.ctx, first, "os.getpid")
	b, bErr := bridge.CallAs[int](r.ctx, second, "os.getpid")
	return []int{a, b}, errors.Join(aErr, bErr, first.Close(), second.Close())
}

// spaced pauses after each op, off the clock.
func spaced(c contender) contender {
	c.check = func() error {
		time.Sleep(time.Millisecond)
		return nil
	}
	return c
}

func (r *run) compareEveryday(setting string, bound float64, as func(contender) contender, ours bridge.Caller, pids []int, theirs homeMade) error {
	calls := r.everydayCalls()
	var contenders []contender
	for _, call := range calls {
		contenders = append(contenders, as(contender{name: call.name, op: call.ours(ours), pids: pids}),
			as(contender{name: "the same, home-made", op: call.theirs(theirs), pids: theirs.pids}))
	}
	f, err := r.compare(setting, contenders...)
	for i := 0; i < len(calls) && err == nil; i++ {
		r.atMost(setting+": "+calls[i].name, bound, f[2*i].median, f[2*i+1].median)
		r.atMost("its CPU time", 1, f[2*i].cpu, f[2*i+1].cpu)
	}
	return err
}

// benchLending times Go's funcs and sequences in Python, as built from this checkout and from the baseline.
func benchLending(r *run) error {
	source, err := filepath.Abs("lending/main.go")
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return err
	}
	r.later(func() error { return os.RemoveAll(dir) })
	var programs []child
	for i, checkout := range []string{"..", *baseline} {
		if checkout == "" {
			break
		}
		binary := filepath.Join(dir, fmt.Sprint(i))
		if output, err := exec.Command("go", "build", "-C", checkout, "-o", binary, source).CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, output)
		}
		program, err := r.child(exec.Command(binary))
		if err != nil {
			return err
		}
		programs = append(programs, program)
	}
	for _, work := range [][2]string{{"sorted", "1,000 callbacks from `sorted`"}, {"sum", "an `iter.Seq` of 100,000 items"}} {
		var contenders []contender
		for i, program := range programs {
			c := foreign(program, work[0], 1)
			c.name = [...]string{"this checkout", "the baseline"}[i]
			contenders = append(contenders, c)
		}
		f, err := r.compare(work[1], contenders...)
		if err != nil {
			return err
		}
		if len(f) == 2 {
			r.faster(work[1]+", against the baseline", 2, f[0].median, f[1].median)
		}
	}
	return nil
}

const bareTransfers = `
import sys
source, sink, size = sys.stdin.buffer, sys.stdout.buffer, int(sys.argv[1])
data = bytes(range(256)) * (size // 256)
while order := source.read(1):
    sink.write(data if order == b">" else source.read(size)[-1:])
    sink.flush()
`

// benchPipe moves an array with no shared memory, beside its bytes through the pipes of os/exec into new memory.
func benchPipe(r *run) error {
	const size = 32 << 20
	py, err := r.python(bridge.WithSharedMemory(0))
	if err != nil {
		return err
	}
	toGo, err := floatsToGo(r, py, size/8)
	if err != nil {
		return err
	}
	numbers := bridge.Array[float64]{Data: make([]float64, size/8)}
	for i := range numbers.Data {
		numbers.Data[i] = float64(i)
	}
	cmd := exec.Command(py.Executable, "-c", bareTransfers, fmt.Sprint(size))
	in, inErr := cmd.StdinPipe()
	pipe, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return err
	}
	r.later(func() error { return errors.Join(in.Close(), cmd.Wait()) })
	out, upload := bufio.NewReader(pipe), append([]byte("<"), make([]byte, size)...)
	bare := func(name string, request []byte, replySize int) contender {
		return contender{name: name, pids: []int{cmd.Process.Pid}, op: func() error {
			_, err := in.Write(request)
			n, readErr := io.ReadFull(out, make([]byte, replySize))
			return expect(replySize, n, errors.Join(err, readErr))
		}}
	}
	toGo.name, toGo.pids = "to Go", []int{py.PID}
	f, err := r.compare("32 MiB without shared memory", toGo, bare("the same, bare", []byte(">"), size),
		contender{name: "to Python", pids: toGo.pids, op: func() error {
			last, err := bridge.CallAs[float64](r.ctx, py.Bridge, "work.last", numbers)
			return expect(size/8-1, last, err)
		}}, bare("the same, bare", upload, 1))
	if err == nil {
		r.atMost("32 MiB to Go / a bare pipe", 2, f[0].median, f[1].median)
		r.atMost("32 MiB to Python / a bare pipe", 2, f[2].median, f[3].median)
	}
	return err
}
