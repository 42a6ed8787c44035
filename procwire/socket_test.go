//go:build unix

package procwire

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

func init() {
	roles["parent"] = func([]string) error {
		p, err := Spawn(context.Background(), Config{Command: role("child"), Stderr: os.Stdout})
		if err != nil {
			return err
		}
		fmt.Println("ready")
		return check.Failure(nap.Call(context.Background(), p, 3_600_000))
	}
}

func dial(t *testing.T, path string) net.Conn {
	conn := check.Must(net.Dial("unix", path))(t)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func TestTheSocketIsPrivateAndTakesOneConnection(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0))
	r := startRig(t, sampleChild(), "")
	assert.Equal(t, os.ModeSocket|0o600, check.Must(os.Stat(r.Pipe))(t).Mode())
	r.conn = dial(t, r.Pipe)
	r.send(r.request("echo", 1, "\x01"))
	r.expect(0x03, 1)
	assert.NoFileExists(t, r.Pipe)
}

func TestAChildWithoutAConnectionLeavesNoSocket(t *testing.T) {
	r := startRig(t, sampleChild(), "")
	r.stdin.Close()
	assert.NoError(t, receive(t, r.served))
	assert.NoFileExists(t, r.Pipe)
}

func TestRequestsThatShutdownOvertakesAreRun(t *testing.T) {
	var c Child
	heard := make(chan string, 1)
	announce.Handle(&c, func(ctx context.Context, text string) error {
		heard <- fmt.Sprint(text, " ", ctx.Err())
		return nil
	})
	r := startRig(t, &c, "")
	require.NoError(t, control.Send(r.stdin, control.Shutdown, struct{}{}))
	time.Sleep(10 * time.Millisecond)
	r.conn = dial(t, r.Pipe)
	r.send(r.request("announce", 0, "\xa4last"))
	r.conn.Close()
	assert.Equal(t, "last <nil>", receive(t, heard))
	assert.NoError(t, receive(t, r.served))
}

func TestPathsThatCannotHoldASocket(t *testing.T) {
	long := filepath.Join(t.TempDir(), strings.Repeat("d", 100))
	require.NoError(t, os.Mkdir(long, 0o700))
	assert.ErrorContains(t, check.Failure(pipe.Dial(t.Context(), long+"/procwire.sock")), "a shorter XDG_RUNTIME_DIR or TMPDIR")
	spawn(t, Config{Env: []string{"XDG_RUNTIME_DIR=/tmp/no-such-folder", "TMPDIR=" + long}}).works(t)
}

func TestOnlyTheTokenOpensTheChild(t *testing.T) {
	token := strings.Repeat("ab", 32)
	c := sampleChild()
	emit := Event[int]{Name: "early"}.Emitter(c)
	r := startRig(t, c, token)
	emitted := later(func() error { return emit(t.Context(), 1) })
	silent := dial(t, r.Pipe)
	for _, first := range [][]byte{
		r.request("echo", 1, "\x01"), authFrame(token[1:] + "c"), authFrame(token[1:]), frameOf(1, 0, 0, token),
		frame.Header{Method: frame.Auth, Length: 1 << 31}.Append(nil),
	} {
		conn := dial(t, r.Pipe)
		check.Must(conn.Write(append(first, r.request("echo", 2, "\x01")...)))(t)
		answer, err := io.ReadAll(conn)
		assert.Empty(t, answer)
		assert.NotErrorIs(t, err, os.ErrDeadlineExceeded)
	}
	r.conn = dial(t, r.Pipe)
	r.send(authFrame(token))
	r.expect(0x01, 0)
	assert.NoError(t, receive(t, emitted))
	r.send(r.request("echo", 3, "\x01"))
	r.expect(0x03, 3)
	assert.Empty(t, check.Must(io.ReadAll(silent))(t))
}

func TestTheChildExitsWhenItsParentIsKilled(t *testing.T) {
	dir := check.Must(os.MkdirTemp("/tmp", "pw"))(t)
	defer os.RemoveAll(dir)
	output, theirs, err := os.Pipe() // the child inherits it, so it ends when both have
	require.NoError(t, err)
	defer output.Close()
	parent := exec.Command(os.Args[0], "parent")
	parent.Stdout, parent.Env = theirs, append(os.Environ(), "XDG_RUNTIME_DIR="+dir)
	require.NoError(t, parent.Start())
	theirs.Close()
	require.NoError(t, output.SetDeadline(time.Now().Add(patience)))
	assert.Equal(t, "ready\n", check.Must(bufio.NewReader(output).ReadString('\n'))(t))
	time.Sleep(50 * time.Millisecond) // for a handler that ignores its context
	require.NoError(t, parent.Process.Kill())
	assert.Error(t, parent.Wait())
	assert.Empty(t, check.Must(io.ReadAll(output))(t))
	assert.Empty(t, check.Must(os.ReadDir(dir))(t))
}

func TestAStoppedChildMissesItsHeartbeat(t *testing.T) {
	f := spawn(t, Config{Heartbeat: Heartbeat{10 * time.Millisecond, time.Second}})
	require.NoError(t, syscall.Kill(f.PID(), syscall.SIGSTOP))
	err := check.Failure(hang.Call(t.Context(), f.Parent, struct{}{}))
	assert.ErrorIs(t, err, ErrChildCrash)
	assert.ErrorContains(t, err, "did not answer a ping within 1s")
}

func TestACallToAChildThatDoesNotReadCanBeCancelled(t *testing.T) {
	f := spawn(t, Config{CallTimeout: 100 * time.Millisecond})
	require.NoError(t, syscall.Kill(f.PID(), syscall.SIGSTOP))
	for range 2 { // one that is cut in the middle, and one behind it
		assert.ErrorIs(t, check.Failure(echoRaw.Call(t.Context(), f.Parent, make([]byte, 16<<20))), context.DeadlineExceeded)
	}
	require.NoError(t, syscall.Kill(f.PID(), syscall.SIGCONT))
	assert.Equal(t, 4, check.Must(Ack[int, int]{Name: "double", Timeout: -1}.Call(t.Context(), f.Parent, 2))(t))
}
