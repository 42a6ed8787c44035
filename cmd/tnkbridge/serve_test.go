//go:build linux

package main

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/pem"
	"flag"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/backends/natspool"
	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/relay/relaytest"
)

const (
	serveLease    = 3 * time.Second
	servePatience = time.Minute
)

// A peer is this test binary, run again as tnkbridge serve or as a client.
type peer struct {
	*exec.Cmd
	lines chan string
}

func startPeer(t *testing.T, args ...string) *peer {
	p := &peer{exec.Command(os.Args[0], append([]string{"-test.run=^TestServeRefusesABadStart$", "--"}, args...)...), make(chan string, 1000)}
	p.Env = append(os.Environ(), "TNKBRIDGE_TEST_PEER=1", "GORACE=atexit_sleep_ms=0")
	ours, theirs, err := os.Pipe()
	require.NoError(t, err)
	defer theirs.Close()
	p.Stderr = theirs
	require.NoError(t, p.Start())
	go func() {
		defer close(p.lines)
		defer ours.Close()
		for lines := bufio.NewScanner(ours); lines.Scan(); {
			p.lines <- lines.Text()
		}
	}()
	t.Cleanup(p.kill)
	return p
}

// playPeer returns unless this process is a peer.
func playPeer() {
	if os.Getenv("TNKBRIDGE_TEST_PEER") == "" {
		return
	}
	if flag.Arg(0) == "serve" {
		os.Args = append(os.Args[:1], flag.Args()...)
		main()
	}
	conn, err := nats.Connect(flag.Arg(1))
	if ctx := context.Background(); err == nil {
		var py *bridge.Bridge
		if py, err = bridge.Start(ctx, natspool.Option(conn, natspool.Config{Wait: servePatience})); err == nil {
			_, err = py.Call(ctx, "fixture.stall", "spin", func(word string) { fmt.Fprintln(os.Stderr, word) })
		}
	}
	panic(err)
}

func (p *peer) kill() {
	_ = p.Process.Kill()
	_ = p.Wait()
}

// await returns the rest of the next line that has the text.
func (p *peer) await(t *testing.T, text string) string {
	t.Helper()
	defer time.AfterFunc(servePatience, func() { _ = p.Process.Kill() }).Stop()
	var seen []string
	for line := range p.lines {
		if _, rest, found := strings.Cut(line, text); found {
			return rest
		}
		seen = append(seen, line)
	}
	require.Failf(t, "no line with "+text, "%s", strings.Join(seen, "\n"))
	return ""
}

func startHost(t *testing.T, args ...string) *peer {
	return startPeer(t, append([]string{"serve", "--workers=1", fmt.Sprint("--lease=", serveLease),
		"--import-path=../../backends/testdata", "--allow-module=fixture,os.getppid,os.getpid"}, args...)...)
}

func joinPool(t *testing.T, url string) *bridge.Bridge {
	conn := relaytest.Connect(t, url, nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond))
	py, err := bridge.Start(t.Context(), natspool.Option(conn, natspool.Config{Wait: servePatience}))
	require.NoError(t, err)
	t.Cleanup(func() { py.Close() })
	return py
}

func pidOf(t *testing.T, py *bridge.Bridge, function string) int {
	t.Helper()
	pid, err := bridge.CallAs[int](t.Context(), py, function)
	require.NoError(t, err)
	return pid
}

// during runs disturb once a call that takes so long has started, and returns the call's error.
func during(t *testing.T, py *bridge.Bridge, call time.Duration, disturb func()) error {
	marks, ended := filepath.Join(t.TempDir(), "marks"), make(chan error)
	runs := func() string {
		text, _ := os.ReadFile(marks)
		return string(text)
	}
	go func() {
		_, err := py.Call(t.Context(), "fixture.note", marks, call.Seconds())
		ended <- err
	}()
	require.Eventually(t, func() bool { return runs() != "" }, servePatience, 5*time.Millisecond)
	disturb()
	t.Cleanup(func() { assert.Equal(t, "x", runs(), "the call must run once") })
	return <-ended
}

func awaitEnd(t *testing.T, pid int) {
	t.Helper()
	assert.Eventually(t, func() bool { return !relaytest.Runs(pid) }, servePatience, 10*time.Millisecond)
}

func TestServeSurvivesAKilledHost(t *testing.T) {
	t.Parallel()
	url, hosts := relaytest.Server(t, &server.Options{}), map[int]*peer{}
	for range 2 {
		host := startHost(t, "--nats", url)
		hosts[host.Process.Pid] = host
	}
	py := joinPool(t, url)
	first, worker := pidOf(t, py, "os.getppid"), pidOf(t, py, "os.getpid")
	var killed time.Time
	err := during(t, py, time.Hour, func() {
		hosts[first].kill()
		killed = time.Now()
	})
	assert.ErrorIs(t, err, bridge.ErrWorkerCrash)
	assert.ErrorContains(t, err, "nothing came from the host for 3s")
	assert.Less(t, time.Since(killed), 5*serveLease) // loose, for a loaded machine
	delete(hosts, first)
	assert.Contains(t, hosts, pidOf(t, py, "os.getppid"))
	awaitEnd(t, worker)
}

func TestServeFreesTheWorkerOfAKilledClient(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	host, client := startHost(t, "--nats", url), startPeer(t, "client", url)
	client.await(t, "stalled")
	client.kill()
	var worker int
	_, err := fmt.Sscanf(host.await(t, `"session ended"`), ` client=default pid=%d reason="nothing came from the client`, &worker)
	require.NoError(t, err)
	awaitEnd(t, worker)
	assert.Equal(t, host.Process.Pid, pidOf(t, joinPool(t, url), "os.getppid"))
}

func TestServeSurvivesAKilledServer(t *testing.T) {
	t.Parallel()
	embedded := startHost(t, "--embedded", "--embedded-port=0", "--pool=other")
	port := embedded.await(t, "url=nats://127.0.0.1:")
	host := startHost(t, "--nats", "127.0.0.1:"+port)
	py := joinPool(t, "127.0.0.1:"+port)
	assert.ErrorIs(t, during(t, py, time.Hour, embedded.kill), bridge.ErrWorkerCrash)
	startHost(t, "--embedded", "--embedded-port="+port, "--pool=other").await(t, "serving")
	assert.Equal(t, host.Process.Pid, pidOf(t, py, "os.getppid"))
}

func TestServeForksItsWorkers(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	host := startHost(t, "--nats", url, "--preload=fixture")
	first := joinPool(t, url)
	parent, worker := pidOf(t, first, "os.getppid"), pidOf(t, first, "os.getpid")
	assert.NotEqual(t, host.Process.Pid, parent)
	require.NoError(t, first.Close())

	second := joinPool(t, url)
	assert.Equal(t, parent, pidOf(t, second, "os.getppid"))
	assert.NotEqual(t, worker, pidOf(t, second, "os.getpid"))
	host.kill()
	awaitEnd(t, parent)
}

func TestServeDrains(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	host := startHost(t, "--nats", url, "--workers=2")
	py := joinPool(t, url)
	assert.NoError(t, during(t, py, 500*time.Millisecond, func() {
		require.NoError(t, host.Process.Signal(syscall.SIGTERM))
		host.await(t, "draining")
	}))
	_, err := bridge.Start(t.Context(), natspool.Option(relaytest.Connect(t, url), natspool.Config{Wait: 100 * time.Millisecond}))
	assert.ErrorContains(t, err, "no worker within")
	assert.Equal(t, host.Process.Pid, pidOf(t, py, "os.getppid"))
	assert.NoError(t, py.Close())
	assert.NoError(t, host.Wait())
}

func TestServeEndsWhatOutlastsTheDrain(t *testing.T) {
	for _, timeout := range []string{"10ms", "1h"} {
		t.Run(timeout, func(t *testing.T) {
			t.Parallel()
			url := relaytest.Server(t, &server.Options{})
			host := startHost(t, "--nats", url, "--drain-timeout", timeout)
			err := during(t, joinPool(t, url), time.Hour, func() {
				require.NoError(t, host.Process.Signal(syscall.SIGTERM))
				if host.await(t, "draining"); timeout == "1h" {
					require.NoError(t, host.Process.Signal(syscall.SIGTERM))
				}
			})
			assert.ErrorIs(t, err, bridge.ErrWorkerCrash)
			assert.ErrorContains(t, err, "the host has shut down")
			assert.NoError(t, host.Wait())
		})
	}
}

func TestServeUsesTLSAndAPassword(t *testing.T) {
	t.Parallel()
	web := httptest.NewTLSServer(nil) // for its certificate
	web.Close()
	ca := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}), 0o600))
	url := relaytest.Server(t, &server.Options{
		TLSConfig: &tls.Config{Certificates: web.TLS.Certificates}, TLSTimeout: 60, Username: "host", Password: "secret",
	})
	startHost(t, "--nats", url, "--tls-ca", ca).await(t, "Authorization Violation")
	url = strings.Replace(url, "://", "://host:secret@", 1)
	startHost(t, "--nats", url).await(t, "certificate")
	startHost(t, "--nats", url, "--tls-ca", ca).await(t, "serving")
}

func TestServeRefusesABadStart(t *testing.T) {
	playPeer()
	t.Setenv(natsURLVariable, "")
	url := relaytest.Server(t, &server.Options{})
	open := "--allow-any-module --nats " + url
	for args, want := range map[string]string{
		"--nats " + url:      "whoever can reach the pool can run code",
		"--allow-any-module": "name a server with --nats",
		"--allow-any-module --embedded --embedded-port " + url[strings.LastIndex(url, ":")+1:]: "address already in use",
		"--allow-any-module --nats nats://user:secret@127.0.0.1:x":                             "connect to NATS: the URL is malformed",
		open + " --embedded":             "none of the others can be",
		open + " --pool a.b":             "the pool's name must be",
		open + " --preload no_such":      "No module named 'no_such'",
		open + " --workers 0":            "at least 1 worker",
		open + " --lease 1ms":            "a lease of 100ms",
		open + " --python /no/such":      "no usable Python",
		open + " --creds /no/such.creds": "/no/such.creds",
	} {
		root := newRootCommand()
		root.SetErr(io.Discard)
		root.SetArgs(strings.Fields("serve " + args))
		assert.ErrorContains(t, root.ExecuteContext(t.Context()), want, args)
	}
}
