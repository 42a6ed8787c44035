package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// peerEnv lets a peer import the functions of the suite everyday.
func peerEnv() []string { return append(os.Environ(), "PYTHONPATH=python") }

func orderJSON() string {
	text, _ := json.Marshal(anOrder)
	return string(text)
}

// server starts a script that listens on a Unix socket, and waits until it does.
func (r *run) server(py python, script string) (socket string, pids []int, err error) {
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return "", nil, err
	}
	r.later(func() error { return os.RemoveAll(dir) })
	socket = filepath.Join(dir, "socket")
	cmd := exec.Command(py.Executable, script, socket)
	cmd.Env, cmd.Stderr = peerEnv(), os.Stderr
	process, err := r.child(cmd)
	for deadline := time.Now().Add(time.Minute); err == nil; time.Sleep(20 * time.Millisecond) {
		if conn, refused := net.Dial("unix", socket); refused == nil {
			return socket, []int{process.pid}, conn.Close()
		} else if time.Now().After(deadline) {
			err = refused
		}
	}
	return "", nil, err
}

// expectFloats checks an array that arrived as bytes. It makes no []float64 of them, to the peer's advantage.
func expectFloats(data []byte, err error) error {
	if err := expect(8*peerFloats, len(data), err); err != nil {
		return err
	}
	return expect(peerFloats-1, math.Float64frombits(binary.LittleEndian.Uint64(data[len(data)-8:])), nil)
}

func expectQuote(text []byte, err error) error {
	var got quote
	if err == nil {
		err = json.Unmarshal(text, &got)
	}
	return expect(itsQuote, got, err)
}

func (r *run) homeMadePeer(py python) (peer, error) {
	h, err := r.homeMade(py, 1)
	small, order := contender{op: r.everydayCalls()[0].theirs(h), pids: h.pids}, contender{op: r.structCall().theirs(h), pids: h.pids}
	return peer{name: "the home-made bridge", small: small, order: order, concurrent: true}, err
}

func (r *run) grpcPeer(py python) (peer, error) {
	p := peer{name: "gRPC with grpcio", concurrent: true}
	socket, pids, err := r.server(py, "peers/grpc_server.py")
	if err != nil {
		return p, err
	}
	conn, err := grpc.NewClient("unix:"+socket, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(1<<30)))
	if err != nil {
		return p, err
	}
	r.later(conn.Close)
	p.small = contender{pids: pids, op: func() error {
		var root wrapperspb.DoubleValue
		err := conn.Invoke(r.ctx, "/bench.Work/Sqrt", wrapperspb.Double(2), &root)
		return expect(math.Sqrt2, root.GetValue(), err)
	}}
	p.order = contender{pids: pids, op: func() error {
		var reply wrapperspb.BytesValue
		request, err := json.Marshal(anOrder)
		if err == nil {
			err = conn.Invoke(r.ctx, "/bench.Work/Price", wrapperspb.Bytes(request), &reply)
		}
		return expectQuote(reply.GetValue(), err)
	}}
	p.array = contender{pids: pids, op: func() error {
		var data wrapperspb.BytesValue
		err := conn.Invoke(r.ctx, "/bench.Work/Floats", wrapperspb.Double(0), &data)
		return expectFloats(data.GetValue(), err)
	}}
	return p, nil
}

func (r *run) httpPeer(py python) (peer, error) {
	p := peer{name: "FastAPI with uvicorn", concurrent: true}
	socket, pids, err := r.server(py, "peers/http_server.py")
	client := &http.Client{Transport: &http.Transport{
		MaxIdleConnsPerHost: 64, IdleConnTimeout: 2 * time.Second, // below uvicorn's
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", socket)
		},
	}}
	read := func(response *http.Response, err error) ([]byte, error) {
		if err != nil {
			return nil, err
		}
		defer response.Body.Close()
		body := make([]byte, max(response.ContentLength, 0))
		_, err = io.ReadFull(response.Body, body)
		return body, err
	}
	get := func(path string) ([]byte, error) { return read(client.Get("http://localhost" + path)) }
	p.order = contender{pids: pids, op: func() error {
		request, _ := json.Marshal(anOrder)
		return expectQuote(read(client.Post("http://localhost/price", "application/json", bytes.NewReader(request))))
	}}
	p.small = contender{pids: pids, op: func() error {
		body, err := get("/sqrt?x=2.0")
		root, _ := strconv.ParseFloat(string(body), 64)
		return expect(math.Sqrt2, root, err)
	}}
	p.array = contender{pids: pids, op: func() error { return expectFloats(get("/floats")) }}
	return p, err
}

// foreign is a contender whose client is not Go. It makes and times its calls several at a go.
func foreign(client child, work string, batch int, pids ...int) contender {
	var times []string
	return contender{pids: append(pids, client.pid), timed: func() (time.Duration, error) {
		if len(times) == 0 {
			line, err := client.ask(fmt.Appendln(nil, work, batch))
			if times = strings.Fields(string(line)); err != nil || len(times) != batch {
				return 0, fmt.Errorf("the client answered %.100q: %w", line, err)
			}
		}
		took, err := time.ParseDuration(times[0] + "ns")
		times = times[1:]
		return took, err
	}}
}

func (r *run) rpycPeer(py python) (peer, error) {
	p := peer{name: "RPyC, from Python"}
	socket, pids, err := r.server(py, "peers/rpyc_peer.py")
	if err != nil {
		return p, err
	}
	cmd := exec.Command(py.Executable, "peers/rpyc_peer.py", socket, "client", orderJSON())
	cmd.Env, cmd.Stderr = peerEnv(), os.Stderr
	client, err := r.child(cmd)
	p.small, p.array = foreign(client, "sqrt", 100, pids...), foreign(client, "floats", 1, pids...)
	p.order = foreign(client, "price", 100, pids...)
	return p, err
}

func (r *run) pythoniaPeer(py python) (peer, error) {
	p := peer{name: "pythonia, from Node"}
	if _, missing := exec.LookPath("npm"); missing != nil {
		return p, nil //nolint:nilerr // it is reported as skipped
	}
	dir, err := cachedir.Path("bench", "pythonia")
	if err != nil {
		return p, err
	}
	if output, err := exec.Command("npm", "install", "--prefer-offline", "--prefix", dir, "pythonia@1.2.6").CombinedOutput(); err != nil {
		return p, fmt.Errorf("%w: %s", err, output)
	}
	cmd := exec.Command("node", "peers/pythonia.mjs", dir, orderJSON())
	cmd.Env, cmd.Stderr = append(peerEnv(), "PYTHON_BIN="+py.Executable), os.Stderr
	client, err := r.child(cmd)
	p.small, p.order = foreign(client, "sqrt", 100), foreign(client, "price", 100)
	return p, err
}

func (r *run) tsuchinokoPeer(py python) (peer, error) {
	p := peer{name: "Tsuchinoko's worker"}
	if *tsuchinokoWorker == "" {
		return p, nil
	}
	source, err := os.ReadFile(*tsuchinokoWorker)
	if err != nil {
		return p, err
	}
	w, err := r.plainWorker(p.name, py.Executable, string(source))
	if err != nil {
		return p, err
	}
	order, _ := tnkvalue.Of(anOrder)
	tagged, err := order.MarshalJSON()
	p.small = w.contender(plainCases()[0])
	p.order = w.contender(plainCase{cmd: "call_function", members: function("everyday.price", string(tagged)), want: ":62.0}"})
	return p, err
}
