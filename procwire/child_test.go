package procwire

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

// A rig is a Child in this process, under a parent that a test plays frame by frame.
type rig struct {
	*testing.T
	control.InitParams
	stdin  io.WriteCloser
	stdout *bufio.Reader
	conn   net.Conn
	served <-chan error
	log    transcript
}

func startRig(t *testing.T, c *Child, token string) *rig {
	theirIn, stdin := io.Pipe()
	stdout, theirOut := io.Pipe()
	r := &rig{T: t, stdin: stdin, stdout: bufio.NewReader(stdout)}
	c.Logger = slog.New(slog.NewTextHandler(&r.log, nil))
	r.served = later(func() error { return c.serve(t.Context(), theirIn, theirOut, token) })
	t.Cleanup(func() { stdin.Close() })
	var message control.Message
	require.NoError(t, json.Unmarshal([]byte(r.line()), &message))
	require.Equal(t, control.Init, message.Method)
	require.NoError(t, json.Unmarshal(message.Params, &r.InitParams))
	return r
}

func newRig(t *testing.T, c *Child) *rig {
	r := startRig(t, c, "")
	r.conn = check.Must(pipe.Dial(t.Context(), r.Pipe))(t)
	t.Cleanup(func() { r.conn.Close() })
	require.NoError(t, r.conn.SetDeadline(time.Now().Add(patience)))
	return r
}

func (r *rig) line() string { return check.Must(r.stdout.ReadString('\n'))(r) }

func frameOf(method uint16, flags frame.Flags, id uint32, payload string) []byte {
	return append(frame.Header{Method: method, Flags: flags, ID: id, Length: uint32(len(payload))}.Append(nil), payload...)
}

func (r *rig) request(method string, id uint32, payload string) []byte {
	return frameOf(uint16(r.Schema.Methods[method].ID), 0, id, payload)
}

func (r *rig) send(frames ...[]byte) {
	for _, data := range frames {
		check.Must(r.conn.Write(data))(r)
	}
}

type sleeper struct{ io.Reader }

func (sleeper) TryRead([]byte) (int, error) { return 0, nil }

func readFrame(conn io.Reader) (frame.Header, string, error) {
	h, err := frame.NewReader(sleeper{io.LimitReader(conn, frame.HeaderSize)}, frame.DefaultLimit).Header()
	payload := make([]byte, h.Length)
	if err == nil {
		_, err = io.ReadFull(conn, payload)
	}
	return h, string(payload), err
}

// expect reads a frame and returns its payload.
func (r *rig) expect(flags frame.Flags, id uint32) string {
	r.Helper()
	h, payload, err := readFrame(r.conn)
	require.NoError(r, err)
	require.Equal(r, []any{flags, id}, []any{h.Flags, h.ID}, "%.100q", payload)
	return payload
}

func TestFramesOfEachResponse(t *testing.T) {
	r := newRig(t, sampleChild())
	assert.Equal(t, "2.0.0", r.Version)
	assert.Equal(t, control.Entry{ID: 4, Response: "result", Timeout: 50}, r.Schema.Methods["brief"])

	for _, b := range r.request("echo", 0xFFFFFFFF, "\x2a") {
		r.send([]byte{b})
		time.Sleep(time.Millisecond)
	}
	assert.Equal(t, "\x2a", r.expect(0x03, 0xFFFFFFFF))
	r.send(r.request("confirm", 2, ""))
	assert.Equal(t, "\xc0", r.expect(0x23, 2))
	r.send(r.request("chunks", 3, "\x91\x02"))
	assert.Equal(t, "\x00\x00", r.expect(0x0B, 3))
	assert.Empty(t, r.expect(0x1B, 3))
	r.send(r.request("refuse", 4, "\xa2no"))
	assert.Equal(t, "\xa2no", r.expect(0x07, 4))
	r.send(r.request("count", 5, "\xc1"))
	assert.Contains(t, r.expect(0x0F, 5), "not MessagePack")
	r.send(frameOf(999, 0, 6, "x"))
	assert.Contains(t, r.expect(0x07, 6), "unknown method id 999")
	r.send(r.request("trouble", 7, "\xa5panic"))
	assert.Contains(t, r.expect(0x07, 7), "panic in trouble: oh no")
	assert.Contains(t, r.log.String(), "main_test.go")
	r.send(r.request("trouble", 8, "\xa6goexit"))
	assert.Contains(t, r.expect(0x07, 8), "Goexit")

	// None of these is answered.
	r.send(r.request("hang", 9, ""))
	assert.Equal(t, "\xa7hanging", r.expect(0x01, 0))
	r.send(frameOf(frame.Abort, 0, 9, ""))
	assert.Equal(t, "\xa7aborted", r.expect(0x01, 0))
	r.send(frameOf(frame.Abort, 0, 77, ""), frameOf(frame.Auth, 0, 0, "token"), frameOf(999, 0, 0, ""),
		r.request("echo", 0, "\x01"), r.request("chunks", 0, "\x91\x01"), r.request("announce", 0, "\xa0"))
	eventually(t, "the log", func() bool { return strings.Contains(r.log.String(), "nothing to announce") })
	r.send(r.request("echo", 10, "\x01"))
	r.expect(0x03, 10)
}

func TestABadFrameEndsTheChildWithItsReason(t *testing.T) {
	for want, h := range map[string]frame.Header{
		"announces 101 bytes, and the limit is 100": {Method: 1, ID: 5, Length: 101},
		"reserved flags":     {Method: 1, ID: 5, Flags: 0x80},
		"reserved method id": {ID: 5},
	} {
		c := sampleChild()
		c.MaxPayload = 100
		r := newRig(t, c)
		r.send(r.request("chunks", 4, "\x91\x65"))
		assert.Contains(t, r.expect(0x0F, 4), "101 bytes, and the limit is 100")
		r.send(h.Append(nil))
		assert.Contains(t, r.expect(0x07, 5), want)
		assert.ErrorContains(t, receive(t, r.served), want)
	}
}

func TestEachWayToStop(t *testing.T) {
	for name, stop := range map[string]func(*rig){
		"$shutdown": func(r *rig) { _ = control.Send(r.stdin, control.Shutdown, struct{}{}) },
		"stdin":     func(r *rig) { r.stdin.Close() },
		"socket":    func(r *rig) { r.conn.Close() },
		"mid-frame": func(r *rig) { r.send([]byte{0, 1}); r.conn.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			var c Child
			started, ended := make(chan error), make(chan error, 1)
			emit := news.Emitter(&c)
			hang.Handle(&c, func(ctx context.Context, _ struct{}) (int, error) {
				close(started)
				<-ctx.Done()
				close(ended)
				return 0, nil
			})
			r := newRig(t, &c)
			r.send(r.request("hang", 1, ""))
			_ = receive(t, started)
			stop(r)
			assert.NoError(t, receive(t, r.served))
			_ = receive(t, ended)
			assert.ErrorIs(t, emit(t.Context(), "late"), ErrClosed)
		})
	}
}

func TestMistakesInDeclarations(t *testing.T) {
	c := Child{MaxHandlers: -1}
	echo.Handle(&c, same)
	echo.Handle(&c, same)
	Event[int]{}.Emitter(&c)
	var stdout transcript
	err := c.serve(t.Context(), nil, &stdout, "")
	for _, want := range []string{"the method echo is declared twice", "event 1 has no name", "MaxHandlers"} {
		assert.ErrorContains(t, err, want)
		assert.Contains(t, stdout.String(), want)
	}
	assert.Contains(t, stdout.String(), `"method":"$error"`)
	assert.PanicsWithValue(t, "procwire: echoRaw is declared after Serve", func() { echoRaw.Handle(&c, same) })
	assert.ErrorContains(t, c.serve(t.Context(), nil, nil, ""), "twice")

	schema := check.Must(json.Marshal(check.Must(new(Child).schema())(t)))(t)
	assert.JSONEq(t, `{"methods":{},"events":{}}`, string(schema))
}

func TestASlowReaderHoldsHandlersBackButNotPongs(t *testing.T) {
	var c Child
	var made atomic.Int64
	endless.Handle(&c, func(_ context.Context, _ int, send func([]byte) error) (err error) {
		for err == nil {
			made.Add(1000)
			err = send(make([]byte, 1000))
		}
		return err
	})
	echoRaw.Handle(&c, func(context.Context, []byte) ([]byte, error) {
		made.Add(1 << 20)
		return make([]byte, 1<<20), nil
	})
	r := newRig(t, &c)
	r.send(r.request("endless", 1, "\x00"))
	assert.Less(t, settled(t, made.Load), int64(8<<20))
	r.send(bytes.Repeat(r.request("echoRaw", 2, ""), 16))
	eventually(t, "congestion", func() bool { return made.Load() > 16<<19 })
	before := settled(t, made.Load)
	r.send(bytes.Repeat(r.request("echoRaw", 3, ""), 2000))
	assert.Less(t, settled(t, made.Load)-before, int64(16<<20))
	require.NoError(t, control.Send(r.stdin, control.Ping, nil))
	assert.Equal(t, `{"jsonrpc":"2.0","method":"$pong"}`+"\n", r.line())
	r.conn.Close()
	assert.NoError(t, receive(t, r.served))
}

func TestAFloodIsBoundedAndNothingIsLost(t *testing.T) {
	for _, size := range []int{30_000, 1 << 20} {
		c := Child{MaxHandlers: 4}
		var running, sent atomic.Int64
		gate := make(chan struct{})
		echoRaw.Handle(&c, func(context.Context, []byte) ([]byte, error) {
			running.Add(1)
			<-gate
			return nil, nil
		})
		r := newRig(t, &c)
		budget, _ := (&server{small: budget{limit: smallBudget}, large: budget{limit: largeBudget}}).budgetFor(frame.Header{Length: uint32(size)})
		total := (budget.limit + 12<<20) / int64(size)
		flood := later(func() (err error) {
			for data := r.request("echoRaw", 1, string(make([]byte, size))); err == nil && sent.Load() < total; sent.Add(1) {
				_, err = r.conn.Write(data)
			}
			return err
		})
		assert.Less(t, settled(t, sent.Load)*int64(size), budget.limit+4<<20)
		eventually(t, "four handlers", func() bool { return running.Load() == 4 })
		close(gate)
		for range total {
			r.expect(0x03, 1)
		}
		assert.NoError(t, receive(t, flood))
	}
}

func TestAnAbortGetsPastRequestsThatWait(t *testing.T) {
	c := sampleChild()
	c.MaxHandlers = 1
	r := newRig(t, c)
	r.send(r.request("hang", 1, ""))
	r.expect(0x01, 0)
	r.send(r.request("hang", 2, ""), r.request("echo", 3, "\x01"), frameOf(frame.Abort, 0, 2, ""), frameOf(frame.Abort, 0, 1, ""))
	assert.Equal(t, "\xa7aborted", r.expect(0x01, 0))
	r.expect(0x03, 3) // the second never ran
}

func TestAQuickHandlerThatBlocksHoldsNothingUp(t *testing.T) {
	var c Child
	echoRaw.Handle(&c, func(ctx context.Context, data []byte) ([]byte, error) {
		if len(data) > 0 {
			<-ctx.Done()
		}
		return nil, nil
	})
	c.handlers[0].streak.Store(quickRuns)
	r := newRig(t, &c)
	r.send(slices.Concat(r.request("echoRaw", 1, ""), r.request("echoRaw", 2, "block")))
	r.expect(0x03, 1)
	r.send(r.request("echoRaw", 3, ""))
	r.expect(0x03, 3)
}

func TestInOrder(t *testing.T) {
	var c Child
	var seen []byte
	None[[]byte]{Name: "add", Request: Raw()}.Handle(&c, func(_ context.Context, data []byte) error {
		if seen = append(seen, data...); data[0]%16 == 0 {
			time.Sleep(3 * time.Millisecond)
		}
		return nil
	})
	Result[struct{}, []byte]{Name: "get", Response: Raw(), InOrder: true}.Handle(&c, func(context.Context, struct{}) ([]byte, error) {
		return seen, nil
	})
	r := newRig(t, &c)
	var want []byte
	for i := range byte(200) {
		want = append(want, i)
		r.send(r.request("add", 0, string([]byte{i})))
	}
	r.send(r.request("get", 1, ""))
	assert.Equal(t, string(want), r.expect(0x03, 1))
}
