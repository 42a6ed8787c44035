package main

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["serving"] = benchServing }

// A modelServer is a process that answers POST /predict on loopback.
type modelServer struct {
	name, address string
}

// benchServing sets examples/model-server beside mosec, which gets its default wait for a batch and its shortest.
func benchServing(r *run) error {
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return err
	}
	r.later(func() error { return os.RemoveAll(dir) })
	example := filepath.Join(dir, "model-server")
	if output, err := exec.Command("go", "-C", "..", "build", "-o", example, "./examples/model-server").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	py, err := bridge.Start(r.ctx, bridge.WithPackages("scikit-learn", "mosec"))
	if err != nil {
		return err
	}
	stats, err := py.Stats(r.ctx)
	if err := errors.Join(err, py.Close()); err != nil {
		return err
	}

	ours, err := r.modelServer("examples/model-server", exec.Command(example, "-deadline", "3s"))
	servers := []modelServer{ours}
	for _, wait := range []int{10, 1} {
		if err != nil {
			return err
		}
		cmd := exec.Command(stats.Executable, "peers/mosec_server.py", "--address", "127.0.0.1", "--log-level", "error")
		cmd.Env = append(os.Environ(), fmt.Sprint("BATCH_WAIT_MS=", wait), "OMP_NUM_THREADS=1",
			"PYTHONPATH=../examples/model-server/python", "PYTHONDONTWRITEBYTECODE=1")
		var theirs modelServer
		theirs, err = r.modelServer(fmt.Sprintf("mosec, waiting %d ms", wait), cmd)
		servers = append(servers, theirs)
	}
	if err != nil {
		return err
	}

	each, p99, err := r.compareServers(servers, 64)
	if err != nil {
		return err
	}
	r.faster("requests a second from 64 callers, against mosec", 1.5, each[0], slices.Min(each[1:]))
	r.atMost("their p99 against mosec's", 1, p99[0], slices.Min(p99[1:]))
	if each, _, err = r.compareServers(servers, 1); err == nil {
		r.faster("a lone caller, against mosec", 1, each[0], slices.Min(each[1:]))
	}
	return err
}

// modelServer starts a command on a free port, and waits for its first prediction.
func (r *run) modelServer(name string, cmd *exec.Cmd) (modelServer, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return modelServer{}, err
	}
	address := listener.Addr().(*net.TCPAddr)
	cmd.Args, cmd.Stderr = append(cmd.Args, "--port", fmt.Sprint(address.Port)), os.Stderr
	if err := errors.Join(listener.Close(), cmd.Start()); err != nil {
		return modelServer{}, err
	}
	r.later(func() error { // asked, so that it ends its own children
		defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		return errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())
	})
	s := modelServer{name, address.String()}
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(50 * time.Millisecond) {
		predict, err := r.predictor(s)
		if err == nil {
			err = predict()
		}
		if err == nil || time.Now().After(deadline) || r.ctx.Err() != nil {
			return s, err
		}
	}
}

// predictor is a client with one connection. It is spare, since it shares the cores with the server.
func (r *run) predictor(s modelServer) (func() error, error) {
	conn, err := net.Dial("tcp", s.address)
	if err != nil {
		return nil, err
	}
	r.later(conn.Close)
	const body = "[[5.1, 3.5, 1.4, 0.2]]"
	request := fmt.Appendf(nil, "POST /predict HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n\r\n%s", s.address, len(body), body)
	replies, answer := bufio.NewReader(conn), new(bytes.Buffer)
	return func() error {
		if _, err := conn.Write(request); err != nil {
			return err
		}
		response, err := http.ReadResponse(replies, nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		answer.Reset()
		if _, err = io.Copy(answer, response.Body); err == nil && !bytes.Contains(answer.Bytes(), []byte(`"setosa"`)) {
			return fmt.Errorf("%s: %s", response.Status, answer)
		}
		return err
	}, nil
}

// compareServers gives the servers turns in rotation, as compare does. For each it returns
// the time between answers in its median turn, and the p99 of what a caller waited.
func (r *run) compareServers(servers []modelServer, callers int) (each, p99 []time.Duration, _ error) {
	clients := make([][]func() error, len(servers))
	for i := range len(servers) * callers {
		predict, err := r.predictor(servers[i/callers])
		if err != nil {
			return nil, nil, err
		}
		clients[i/callers] = append(clients[i/callers], predict)
	}
	turns, waits := make([][]time.Duration, len(servers)), make([][]time.Duration, len(servers))
	for round := range r.rounds + 1 {
		for i, s := range servers {
			start := time.Now()
			answered, err := keepCalling(clients[i], start.Add(4*r.turn))
			if err != nil {
				return nil, nil, fmt.Errorf("%s: %w", s.name, err)
			}
			if round > 0 {
				turns[i] = append(turns[i], time.Since(start)/time.Duration(len(answered)))
				waits[i] = append(waits[i], answered...)
			}
		}
	}
	r.printf("\n| Callers: %d | Requests a second | Median | p99 |\n|---|---|---|---|\n", callers)
	for i, s := range servers {
		slices.Sort(turns[i])
		slices.Sort(waits[i])
		each, p99 = append(each, turns[i][len(turns[i])/2]), append(p99, waits[i][len(waits[i])*99/100])
		r.printf("| %s | %d | %s | %s |\n", s.name, time.Second/each[i], rounded(waits[i][len(waits[i])/2]), rounded(p99[i]))
	}
	return each, p99, nil
}

// keepCalling has every client call again and again until the end, and returns how long each call took.
func keepCalling(clients []func() error, end time.Time) ([]time.Duration, error) {
	waits, errs := make([][]time.Duration, len(clients)), make([]error, len(clients))
	var group sync.WaitGroup
	for i, predict := range clients {
		group.Go(func() {
			for more := true; more && errs[i] == nil; more = time.Now().Before(end) {
				start := time.Now()
				errs[i] = predict()
				waits[i] = append(waits[i], time.Since(start))
			}
		})
	}
	group.Wait()
	return slices.Concat(waits...), cmp.Or(errs...)
}
