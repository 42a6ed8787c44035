package procwire

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() {
	roles["scripted"] = playScripted
	roles["printing"] = func(args []string) error {
		fmt.Println(args[0])
		return check.Failure(io.Copy(io.Discard, os.Stdin))
	}
	roles["exiting"] = func([]string) error { return io.ErrNoProgress }
	// This one counts its starts in a file, and fails those whose number is in its second argument.
	roles["flaky"] = func(args []string) error {
		starts, _ := os.ReadFile(args[0])
		if err := os.WriteFile(args[0], append(starts, '.'), 0o600); err != nil || strings.Contains(args[1], fmt.Sprint(len(starts)+1)) {
			return io.ErrNoProgress
		}
		return roles["child"](nil)
	}
}

// playScripted answers its first request with the bytes that it is given, or else hangs up.
func playScripted(args []string) error {
	listener, err := pipe.Listen()
	if err != nil {
		return err
	}
	fmt.Printf(`{"method":"$init","params":{"pipe":%q,"schema":{"methods":{"refuse":{"id":1,"response":"result"}},"events":{"news":{"id":1}}}}}`+"\n",
		listener.Addr())
	conn, err := listener.Accept()
	if err != nil {
		return err
	}
	_, _, _ = readFrame(conn)
	if script, _ := hex.DecodeString(args[0]); len(script) == 0 {
		conn.Close()
	} else if _, err := conn.Write(script); err != nil {
		return err
	}
	return check.Failure(io.Copy(io.Discard, os.Stdin))
}

func scripted(t *testing.T, frames ...[]byte) (*family, int, error) {
	f := spawn(t, Config{Command: role("scripted", hex.EncodeToString(slices.Concat(frames...)))})
	n, err := refuse.Call(t.Context(), f.Parent, "")
	return f, n, err
}

func TestFramesThatAParentPassesOver(t *testing.T) {
	f, n, err := scripted(t,
		frameOf(1, 0x03, 0, "\xa2no"), frameOf(1, 0x07, 0, "\xa2no"), frameOf(1, 0x23, 0, ""), // responses are no events
		frameOf(9, 0x01, 0, "\xa2no"), frameOf(1, 0x03, 77, "\x01"), frameOf(1, 0x23, 1, "\x02"),
		frameOf(1, 0x01, 0, "\xc1"), frameOf(1, 0x01, 0, "\xa3yes"), frameOf(5, 0x03, 1, "\x03"))
	require.NoError(t, err)
	assert.Equal(t, 3, n)
	f.hears(t, "yes")
	assert.Contains(t, f.output.String(), "an event cannot be read")
}

func TestFramesThatFailACall(t *testing.T) {
	for want, data := range map[string][]byte{
		"as a stream's":                  frameOf(1, 0x0F, 1, "\xadas a stream's"),
		"flags 0x0b is no result":        frameOf(1, 0x0B, 1, "\x01"),
		"the response of refuse: type":   frameOf(1, 0x03, 1, "\xa1x"),
		"killed: protocol error":         frameOf(1, 0x43, 1, ""),
		"announces 4294967295 bytes":     frame.Header{Method: 1, Flags: 3, ID: 1, Length: 1<<32 - 1}.Append(nil),
		"since it closed the connection": nil,
	} {
		_, _, err := scripted(t, data)
		assert.ErrorContains(t, err, want)
	}
}

func TestFormsOfARemoteError(t *testing.T) {
	for payload, want := range map[string]string{
		"\xa2no": "no", "plain text": "plain text", "x": "x", "\x82\xa4code\x07\xa7message\xa2no": "no", "\x91\x01": "[1]",
		"": "the child gave no reason for its error",
	} {
		assert.EqualError(t, remoteError([]byte(payload)), want)
	}
	var remote *RemoteError
	require.ErrorAs(t, remoteError([]byte("\x81\xa4code\x07")), &remote)
	assert.Equal(t, map[string]int{"code": 7}, check.Must(tnkvalue.As[map[string]int](remote.Data))(t))
}

func TestStartsThatFail(t *testing.T) {
	for want, config := range map[string]Config{
		"no Command":                       {Command: []string{}},
		"Interval and a Timeout":           {Heartbeat: Heartbeat{Interval: time.Second}},
		"MaxPayload is -1":                 {MaxPayload: -1},
		"may be negative":                  {CloseTimeout: -1},
		"start no-such-program":            {Command: []string{"no-such-program"}},
		"start sample: no configuration":   {Command: role("failing"), Name: "sample"},
		"before its $init: exit status 1":  {Command: role("exiting")},
		"no $init came within 50ms":        {Command: role("printing", "hello"), StartTimeout: 50 * time.Millisecond},
		"names no pipe":                    {Command: role("printing", `{"method":"$init","params":{}}`)},
		"the params of $init":              {Command: role("printing", `{"method":"$init","params":{"pipe":1}}`)},
		`has no method "absent", only ["a`: {Methods: []Method{None[int]{Name: "absent"}}, Retries: 1000},
		"to echo is result, want stream":   {Methods: []Method{Stream[int, int]{Name: "echo"}}},
		`has no event "absent"`:            {Events: []Listener{Event[int]{Name: "absent"}.Listener(nil)}},
	} {
		assert.ErrorContains(t, check.Failure(trySpawn(t, config)), want)
	}
	err := checkSchema(control.Schema{Methods: map[string]control.Entry{"a": {ID: 1}, "b": {ID: 1}, "c": {ID: 0xFFFE}}}, new(Config))
	assert.ErrorContains(t, err, "a and b both have the id 1")
	assert.ErrorContains(t, err, "c has the id 65534")
}

func flaky(t *testing.T, failing string) (command []string, starts func() int) {
	path := filepath.Join(t.TempDir(), "starts")
	return role("flaky", path, failing), func() int { return len(check.Must(os.ReadFile(path))(t)) }
}

func TestRetries(t *testing.T) {
	command, starts := flaky(t, "1234")
	config := Config{Command: command, Retries: 2, RetryDelay: time.Millisecond}
	assert.ErrorIs(t, check.Failure(trySpawn(t, config)), ErrChildCrash)
	assert.Equal(t, 3, starts())
	spawn(t, config).works(t)
	assert.Equal(t, 5, starts())
}

func TestCallsThatAreRefusedBeforeTheyAreSent(t *testing.T) {
	f := spawn(t, Config{MaxPayload: 100})
	assert.ErrorIs(t, check.Failure(echoRaw.Call(t.Context(), f.Parent, make([]byte, 101))), ErrPayloadTooLarge)
	assert.ErrorIs(t, None[int]{Name: "echo"}.Send(t.Context(), f.Parent, 1), ErrSchema)
	assert.ErrorIs(t, check.Failure(check.Collect(Stream[int, int]{Name: "absent"}.Call(t.Context(), f.Parent, 1))), ErrSchema)
	assert.ErrorIs(t, check.Failure(Result[any, any]{Name: "echo"}.Call(t.Context(), f.Parent, 1i)), tnkvalue.ErrTypeMismatch)
	f.works(t)
}

func TestEnvironment(t *testing.T) {
	t.Setenv(tokenVariable, "inherited") // the child would demand it
	f := spawn(t, Config{Name: "sample", Env: []string{"COLOUR=teal"}})
	assert.Equal(t, "sample", check.Must(trouble.Call(t.Context(), f.Parent, "PROCWIRE_MODULE_NAME"))(t))
	assert.Equal(t, "teal", check.Must(trouble.Call(t.Context(), f.Parent, "COLOUR"))(t))
	assert.Empty(t, check.Must(trouble.Call(t.Context(), spawn(t, Config{Auth: true}).Parent, tokenVariable))(t))
}

func TestTimeouts(t *testing.T) {
	f := spawn(t, Config{CallTimeout: 70 * time.Millisecond})
	for want, m := range map[string]Result[struct{}, int]{
		"hang got no answer within 70ms":  hang,
		"brief got no answer within 50ms": {Name: "brief"},
		"brief got no answer within 60ms": {Name: "brief", Timeout: 60 * time.Millisecond},
	} {
		err := check.Failure(m.Call(t.Context(), f.Parent, struct{}{}))
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorContains(t, err, want)
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	assert.NoError(t, check.Failure(nap.Call(ctx, f.Parent, 150)), "a deadline replaces the default")
}

func TestRequestIDsWrapRoundThoseInUse(t *testing.T) {
	f := spawn(t, Config{})
	hanging := later(func() error { return check.Failure(hang.Call(t.Context(), f.Parent, struct{}{})) })
	f.hears(t, "hanging")
	f.link.mu.Lock()
	f.link.lastID = 0xFFFFFFFE
	f.link.mu.Unlock()
	f.works(t)
	f.works(t)
	assert.EqualValues(t, 2, f.link.lastID)
	assert.NoError(t, f.Close())
	assert.ErrorIs(t, receive(t, hanging), ErrClosed)
}

func TestEventsComeAfterABurstOfCalls(t *testing.T) {
	f := spawn(t, Config{})
	for range 5 {
		for range 100 {
			f.works(t)
		}
		require.NoError(t, announce.Send(t.Context(), f.Parent, "still here"))
		f.hears(t, "still here")
	}
}

func TestAHeartbeatWhoseTimeoutIsShorterThanItsInterval(t *testing.T) {
	t.Parallel()
	f := spawn(t, Config{Heartbeat: Heartbeat{1500 * time.Millisecond, time.Second}})
	require.NoError(t, announce.Send(t.Context(), f.Parent, "a print with no newline"))
	time.Sleep(2700 * time.Millisecond)
	f.works(t)
}

func crash(t *testing.T, f *family) {
	t.Helper()
	err := check.Failure(trouble.Call(t.Context(), f.Parent, "exit"))
	require.ErrorIs(t, err, ErrChildCrash)
	require.ErrorContains(t, err, "exit status 3")
}

func TestACrashFailsAllThatIsPending(t *testing.T) {
	f := spawn(t, Config{})
	hanging := later(func() error { return check.Failure(hang.Call(t.Context(), f.Parent, struct{}{})) })
	f.hears(t, "hanging")
	crash(t, f)
	assert.ErrorIs(t, receive(t, hanging), ErrChildCrash)
	assert.ErrorIs(t, f.Ready(t.Context()), ErrChildCrash)
	assert.ErrorIs(t, announce.Send(t.Context(), f.Parent, "x"), ErrChildCrash)
	assert.Zero(t, f.PID())
}

func TestRestartsUpToTheLimit(t *testing.T) {
	command, starts := flaky(t, "3")
	f := spawn(t, Config{Command: command, Auth: true, Restart: Restart{Max: 3, Delay: time.Millisecond}})
	for range 2 {
		pid := f.PID()
		crash(t, f)
		require.NoError(t, f.Ready(t.Context()))
		assert.NotContains(t, []int{0, pid}, f.PID())
		require.NoError(t, announce.Send(t.Context(), f.Parent, "back"))
		f.hears(t, "back")
	}
	crash(t, f)
	assert.ErrorContains(t, f.Ready(t.Context()), "given up after 3 restarts within 1m0s")
	assert.Equal(t, 4, starts())
}

func TestOldRestartsAreForgotten(t *testing.T) {
	f := spawn(t, Config{Restart: Restart{Max: 1, Window: time.Millisecond, Delay: 2 * time.Millisecond}})
	for range 3 {
		crash(t, f)
		require.NoError(t, f.Ready(t.Context()))
	}
}

func TestCloseDuringTheRestartDelay(t *testing.T) {
	t.Parallel()
	command, starts := flaky(t, "")
	f := spawn(t, Config{Command: command, Restart: Restart{Max: 5}})
	crash(t, f)
	assert.NoError(t, f.Close())
	time.Sleep(1500 * time.Millisecond)
	assert.Equal(t, 1, starts())
	assert.ErrorIs(t, f.Ready(t.Context()), ErrClosed)
}

func TestALateExitSparesTheSuccessor(t *testing.T) {
	t.Parallel()
	f := spawn(t, Config{Restart: Restart{Max: 5, Delay: time.Millisecond}})
	napping := later(func() error { return check.Failure(nap.Call(t.Context(), f.Parent, 500)) })
	f.hears(t, "napping")
	old := check.Must(f.current())(t)
	old.conn.Close() // the child lives on until its handler returns
	assert.ErrorIs(t, receive(t, napping), ErrChildCrash)
	require.NoError(t, f.Ready(t.Context()))
	pid := f.PID()
	receive(t, old.process.exited)
	time.Sleep(100 * time.Millisecond)
	f.works(t)
	assert.Equal(t, pid, f.PID())
}

func TestShutdownWaitsForCalls(t *testing.T) {
	f := spawn(t, Config{})
	napping := later(func() error { return check.Failure(nap.Call(t.Context(), f.Parent, 200)) })
	f.hears(t, "napping")
	assert.NoError(t, f.Shutdown(t.Context()))
	assert.NoError(t, receive(t, napping))
	assert.ErrorIs(t, check.Failure(nap.Call(t.Context(), f.Parent, 0)), ErrClosed)

	f = spawn(t, Config{})
	hanging := later(func() error { return check.Failure(hang.Call(t.Context(), f.Parent, struct{}{})) })
	f.hears(t, "hanging")
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	assert.ErrorIs(t, f.Shutdown(ctx), context.DeadlineExceeded)
	assert.ErrorIs(t, receive(t, hanging), ErrClosed)
}

func TestWhatIsSentBeforeCloseIsHandled(t *testing.T) {
	f := spawn(t, Config{CloseTimeout: patience})
	for range 100 {
		require.NoError(t, announce.Send(t.Context(), f.Parent, "note"))
	}
	require.NoError(t, f.Close())
	assert.Equal(t, 100, strings.Count(f.output.String(), "note;"))
}
