package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/tnkbridge/tnkbridge/backends/command"
	"github.com/tnkbridge/tnkbridge/backends/inprocess"
	"github.com/tnkbridge/tnkbridge/backends/natspool"
	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/relay"
	"github.com/tnkbridge/tnkbridge/internal/settings"
)

// roleVariable makes this program one of the other processes that a pool needs.
const roleVariable = "TNKBRIDGE_BENCH_ROLE"

func init() {
	suites["inprocess"], suites["nats"] = benchInProcess, benchNATS
	if role := strings.Fields(os.Getenv(roleVariable)); len(role) > 0 {
		go func() { log.Fatal(play(role)) }() // until stdin ends
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}
}

func benchInProcess(r *run) error {
	var contenders, texts, keywords []contender
	for _, where := range []struct {
		name    string
		options []bridge.Option
	}{
		{"subprocess", nil},
		{"in process", []bridge.Option{inprocess.Option()}},
		{"behind `env`", []bridge.Option{command.Option("env")}},
	} {
		py, err := bridge.Start(r.ctx, where.options...)
		if err != nil {
			return err
		}
		r.later(py.Close)
		stats, err := py.Stats(r.ctx)
		if err != nil {
			return err
		}
		small := r.smallCall(where.name, py)
		if stats.PID != os.Getpid() {
			small.pids = []int{stats.PID}
		}
		contenders = append(contenders, small)
		texts = append(texts, contender{name: where.name, pids: small.pids, op: func() error {
			text, err := bridge.CallAs[string](r.ctx, py, "html.escape", "a<b")
			return expect("a&lt;b", text, err)
		}})
		keywords = append(keywords, contender{name: where.name, pids: small.pids, op: func() error {
			n, err := bridge.CallAs[int](r.ctx, py, "int", "ff", bridge.Kw("base", 16))
			return expect(255, n, err)
		}})
	}
	f, err := r.compare("`math.sqrt(2.0)`", contenders...)
	if err != nil {
		return err
	}
	r.atMost("small call in process / in a subprocess", 1, f[1].median, f[0].median)
	r.atMost("its CPU time / the subprocess's", 1, f[1].cpu, f[0].cpu)

	if _, err = r.compare("`html.escape(\"a<b\")`", texts...); err == nil {
		_, err = r.compare("`int(\"ff\", base=16)`", keywords...)
	}
	return err
}

func benchNATS(r *run) error {
	serverPID, url, err := r.cast("server")
	if err != nil {
		return err
	}
	pids := map[string][]int{}
	for _, role := range []string{"echo", "one", "two", "two"} {
		pid, _, err := r.cast(role + " " + url)
		if err != nil {
			return err
		}
		pids[role] = append(pids[role], pid)
	}
	conn, err := nats.Connect(url)
	if err != nil {
		return err
	}
	r.later(func() error { conn.Close(); return nil })
	pools := map[string]*bridge.Pool{}
	for _, name := range []string{"one", "two"} {
		option := natspool.Option(conn, natspool.Config{Pool: name})
		if pools[name], err = bridge.NewPool(r.ctx, bridge.PoolConfig{Workers: len(pids[name])}, option); err != nil {
			return err
		}
		r.later(pools[name].Close)
		pids[name] = append(pids[name], serverPID)
	}

	if pools["local"], err = bridge.NewPool(r.ctx, bridge.PoolConfig{Workers: 2}, bridge.WithImportPath("python")); err != nil {
		return err
	}
	r.later(pools["local"].Close)
	pids["local"] = pools["local"].Stats().PIDs

	line := bytes.Repeat([]byte("x"), 150)
	bare := contender{name: "bare request", pids: append(pids["echo"], serverPID), op: func() error {
		reply, err := conn.Request("echo", line, time.Minute)
		return expect(true, err == nil && bytes.Equal(reply.Data, line), err)
	}}
	f, err := r.compare("One call on NATS", bare, r.smallCall("`math.sqrt(2.0)`", pools["one"], pids["one"]...))
	if err != nil {
		return err
	}
	r.atMost("small call on NATS / bare request", 1.5, f[1].median, f[0].median)

	// Here the server and the client take their CPU from the hosts' cores, so a call must dwarf its messages.
	burn := func(name, pool string) contender {
		const n = 400_000
		return crowd(name, 4, 6, contender{pids: pids[pool], op: func() error {
			sum, err := bridge.CallAs[int](r.ctx, pools[pool], "work.burn", n)
			return expect(n*(n-1)/2, sum, err)
		}})
	}
	if f, err = r.compare("CPU-bound calls from 4 goroutines", burn("one host", "one"), burn("two hosts", "two"),
		burn("two local workers, the most that this machine gives", "local")); err == nil {
		r.faster("two hosts against one", 1.6, f[1].median, f[0].median)
	}
	return err
}

// cast starts this program in a role, and returns the line that it prints when it is ready.
func (r *run) cast(role string) (pid int, line string, _ error) {
	self, err := os.Executable()
	cmd := exec.Command(self)
	cmd.Env, cmd.Stderr = append(os.Environ(), roleVariable+"="+role), os.Stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(err, inErr, outErr, cmd.Start()); err != nil {
		return 0, "", err
	}
	r.later(func() error { return errors.Join(in.Close(), cmd.Wait()) })
	line, err = bufio.NewReader(out).ReadString('\n')
	return cmd.Process.Pid, strings.TrimSpace(line), err
}

// play is the server, the responder, or a host of one worker in the named pool. It returns only if it fails.
func play(role []string) error {
	if role[0] == "server" {
		s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoLog: true})
		if err != nil {
			return err
		}
		if s.Start(); !s.ReadyForConnections(time.Minute) {
			return errors.New("the NATS server did not start")
		}
		fmt.Println(s.ClientURL())
		select {}
	}
	conn, err := nats.Connect(role[1])
	if err != nil {
		return err
	}
	if role[0] == "echo" {
		_, err := conn.Subscribe("echo", func(m *nats.Msg) { _ = m.Respond(m.Data) })
		if err := errors.Join(err, conn.Flush()); err != nil {
			return err
		}
		fmt.Println()
		select {}
	}
	config, err := settings.WorkerConfig([]bridge.Option{bridge.WithImportPath("python")})
	if err != nil {
		return err
	}
	fmt.Println()
	host := relay.Host{Conn: conn, Pool: role[0], Workers: 1, Config: config, Lease: 10 * time.Second, Log: slog.New(slog.DiscardHandler)}
	return host.Serve(context.Background(), context.Background())
}
