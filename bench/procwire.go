package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire"
)

func init() { suites["procwire"] = benchProcwire }

const (
	smallEcho = 64
	largeEcho = 10 << 20
)

// An echoWork is what procwire/parent.js is told to do.
type echoWork struct {
	Method   string `json:"method"`
	Size     int    `json:"size"` // in records, or in bytes for echoRaw
	Together int    `json:"together"`
	Repeats  int    `json:"repeats"`
}

// An echoRecord is the same as the record in procwire/parent.js.
type echoRecord struct {
	ID    int
	Name  string
	Score float64
	Tags  []string
}

// echoPeers are the parents, each with its child, and where the programs are.
type echoPeers struct {
	dir              string
	nodeNode, nodeGo func(echoWork) contender
	goGo             *procwire.Parent
}

func benchProcwire(r *run) error {
	if npm, _ := exec.LookPath("npm"); npm == "" {
		r.printf("\nProcwire is skipped: it needs node and npm.\n")
		return nil
	}
	peers, err := r.echoPeers()
	if err != nil {
		return err
	}
	record := echoRecord{42, "procwire", 0.5, []string{"a", "b"}}
	records := slices.Repeat([]echoRecord{record}, 1000)
	for i := range records {
		records[i].ID = i
	}
	echo := procwire.Result[echoRecord, echoRecord]{Name: "echo"}
	small := goEcho(r, peers.goGo, echo, record)
	together := crowd(small.name, 64, 20, contender{pids: small.pids, op: func() error {
		reply, err := echo.Call(r.ctx, peers.goGo, record)
		return expect(record.Name, reply.Name, err)
	}})
	for _, c := range []struct {
		title    string
		work     echoWork
		ours     contender
		bareSize int // of the bare copy, where Go to Go has targets
	}{
		{"one record", echoWork{"echo", 1, 1, 200}, small, smallEcho},
		{"64 bytes", echoWork{"echoRaw", smallEcho, 1, 200}, r.rawEcho(peers.goGo, smallEcho, false), smallEcho},
		{"one record, 64 at once", echoWork{"echo", 1, 64, 10}, together, 0},
		{"1000 records", echoWork{"echo", 1000, 1, 1}, goEcho(r, peers.goGo, procwire.Result[[]echoRecord, []echoRecord]{Name: "echo"}, records), 0},
		{"10 MB", echoWork{"echoRaw", largeEcho, 1, 1}, r.rawEcho(peers.goGo, largeEcho, true), largeEcho},
	} {
		contenders := []contender{peers.nodeNode(c.work), peers.nodeGo(c.work), c.ours}
		if c.bareSize > 0 {
			bare, err := r.bareEcho(peers.dir, c.bareSize)
			if err != nil {
				return err
			}
			contenders = append(contenders, bare)
		}
		if c.bareSize == largeEcho {
			contenders = append(contenders, r.rawEcho(peers.goGo, largeEcho, false))
		}
		f, err := r.compare("Echo of "+c.title, contenders...)
		if err != nil {
			return err
		}
		r.atMost(c.title+": Node to Go / Node to Node", 1, f[1].median, f[0].median)
		if c.bareSize > 0 {
			r.faster(c.title+": Node to Node / Go to Go", 2, f[2].median, f[0].median)
			r.atMost(c.title+": Go to Go / bare socket", 1.5, f[2].median, f[3].median)
		}
	}
	return nil
}

func (r *run) echoPeers() (peers echoPeers, err error) {
	if peers.dir, err = os.MkdirTemp("", "bench"); err != nil {
		return peers, err
	}
	r.later(func() error { return os.RemoveAll(peers.dir) })
	install := exec.CommandContext(r.ctx, "npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", "--prefer-offline")
	install.Dir = "procwire"
	build := exec.CommandContext(r.ctx, "go", "build", "-o", peers.dir, "./procwire/bare", "github.com/tnkbridge/tnkbridge/examples/procwire-echo")
	for _, cmd := range []*exec.Cmd{install, build} {
		if output, err := cmd.CombinedOutput(); err != nil {
			return peers, fmt.Errorf("%s: %w\n%s", cmd, err, output)
		}
	}
	child := filepath.Join(peers.dir, "procwire-echo")
	if peers.nodeNode, err = r.nodeParent("Node to Node", "node", "procwire/child.js"); err != nil {
		return peers, err
	}
	if peers.nodeGo, err = r.nodeParent("Node to Go", child); err != nil {
		return peers, err
	}
	if peers.goGo, err = procwire.Spawn(r.ctx, procwire.Config{Command: []string{child}}); err == nil {
		r.later(peers.goGo.Close)
	}
	return peers, err
}

// nodeParent starts a parent that takes its own times, several to a request.
func (r *run) nodeParent(name string, child ...string) (func(echoWork) contender, error) {
	cmd := exec.Command("node", append([]string{"procwire/parent.js"}, child...)...)
	cmd.Stderr = os.Stderr
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return nil, err
	}
	r.later(func() error { return errors.Join(stdin.Close(), cmd.Wait()) })
	requests, replies := json.NewEncoder(stdin), json.NewDecoder(stdout)
	return func(work echoWork) contender {
		var times []time.Duration
		return contender{name: name, per: work.Together, pids: []int{cmd.Process.Pid}, timed: func() (took time.Duration, err error) {
			if len(times) == 0 {
				if err = requests.Encode(work); err == nil {
					err = replies.Decode(&times)
				}
				if err != nil {
					return 0, err
				}
			}
			took, times = times[0], times[1:]
			return took, nil
		}}
	}, nil
}

func goEcho[T any](r *run, parent *procwire.Parent, method procwire.Result[T, T], data T) contender {
	var reply T
	return contender{name: "Go to Go", pids: []int{parent.PID()}, op: func() (err error) {
		reply, err = method.Call(r.ctx, parent, data)
		return err
	}, check: func() error { return expect(true, reflect.DeepEqual(data, reply), nil) }}
}

func (r *run) rawEcho(parent *procwire.Parent, size int, recycle bool) contender {
	method := procwire.Result[[]byte, []byte]{Name: "echoRaw", Request: procwire.Raw(), Response: procwire.Raw()}
	data := echoBytes(size)
	var reply []byte
	c := contender{name: "Go to Go", pids: []int{parent.PID()}, op: func() (err error) {
		data[0]++ // so that a recycled reply cannot pass for this one
		reply, err = method.Call(r.ctx, parent, data)
		return err
	}, check: func() error {
		if recycle {
			defer procwire.Recycle(reply)
		}
		return expect(true, bytes.Equal(data, reply), nil)
	}}
	if recycle {
		c.name += ", with `Recycle`"
	}
	return c
}

// bareEcho sends bytes through another process, with no frames and no allocation.
func (r *run) bareEcho(dir string, size int) (contender, error) {
	listener, err := net.Listen("unix", filepath.Join(dir, "bare.sock"))
	if err != nil {
		return contender{}, err
	}
	defer listener.Close()
	cmd := exec.Command(filepath.Join(dir, "bare"), listener.Addr().String(), strconv.Itoa(size))
	if err := cmd.Start(); err != nil {
		return contender{}, err
	}
	conn, err := listener.Accept()
	if err != nil {
		return contender{}, err
	}
	r.later(func() error { return errors.Join(conn.Close(), cmd.Wait()) })
	data, reply := echoBytes(size), make([]byte, size)
	return contender{name: "bare socket", pids: []int{cmd.Process.Pid}, op: func() (err error) {
		if _, err = conn.Write(data); err == nil {
			_, err = io.ReadFull(conn, reply)
		}
		return err
	}, check: func() error { return expect(true, bytes.Equal(data, reply), nil) }}, nil
}

func echoBytes(size int) []byte { return bytes.Repeat([]byte("procwire!"), size/9+1)[:size] }
