package bridge_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/worker"
)

// A mock is a confined worker that writes whatever a test likes, once the first request has come.
type mock struct {
	*io.PipeReader // the host's ends
	*io.PipeWriter

	requests *io.PipeReader
	out      *io.PipeWriter
	memory   *os.File // nil where none is shared
	loan     string   // the first that the request makes
	done     chan struct{}
	end      sync.Once
}

const mockShared = 1 << 20

var mockLimits = bridge.Limits{MessageBytes: 1 << 20, Elements: 10_000}

// startMock returns a bridge whose first request has the id 1.
func startMock(t testing.TB, behave func(*mock), opts ...bridge.Option) *bridge.Bridge {
	launch := settings.Launcher[bridge.Option](func(_ context.Context, config worker.Config) (backend.Worker, error) {
		m := &mock{done: make(chan struct{}), memory: config.SharedMemory}
		m.PipeReader, m.out = io.Pipe()
		m.requests, m.PipeWriter = io.Pipe()
		go func() {
			request, _ := bufio.NewReader(m.requests).ReadString('\n')
			if found := regexp.MustCompile(`"@(\d+)"`).FindStringSubmatch(request); found != nil {
				m.loan = found[1]
			}
			behave(m)
		}()
		return m, nil
	})
	return check.Must(bridge.Start(t.Context(), append([]bridge.Option{
		launch, bridge.WithJSONLines(), bridge.WithLimits(mockLimits), bridge.WithSharedMemory(mockShared),
		bridge.WithGracePeriod(10 * time.Millisecond), bridge.WithRestarts(bridge.Restarts{InARow: -1}),
	}, opts...)...))(t)
}

func (m *mock) Info() worker.Info {
	if m.memory == nil {
		return worker.Info{Features: []string{"confined"}}
	}
	return worker.Info{Features: []string{"confined", "shared_memory"}}
}

func (m *mock) Wire() io.ReadWriter      { return m }
func (m *mock) Done() <-chan struct{}    { return m.done }
func (m *mock) Err() error               { <-m.done; return errors.New("the mock ended") }
func (m *mock) FlushOutput()             {}
func (m *mock) Nudge()                   {}
func (m *mock) Stop(time.Duration) error { m.Kill(); return nil }

func (m *mock) Kill() {
	m.end.Do(func() {
		m.out.Close()
		m.requests.Close()
		close(m.done)
	})
}

// say writes text in which LOAN stands for the request's first loan, and reports whether the mock still lives.
func (m *mock) say(text string) bool {
	_, err := io.WriteString(m.out, strings.ReplaceAll(text, "LOAN", m.loan))
	return err == nil
}

func (m *mock) listen() { _, _ = io.Copy(io.Discard, m.requests) }

func once(text string) func(*mock) {
	return func(m *mock) {
		go m.listen()
		m.say(text)
	}
}

// flood says the text again and again, and reads nothing.
func flood(text string) func(*mock) {
	return func(m *mock) {
		for m.say(text) {
		}
	}
}

func okLine(value string) string { return `{"kind":"ok","req_id":1,"value":` + value + "}\n" }

func callbackLine(op, args string) string {
	return `{"kind":"callback","req_id":1,"id":1,"target":LOAN,"op":"` + op + `","value":` + args + "}\n"
}

func frameOf(json string, data []byte) string {
	frame := append(append([]byte{0xff}, make([]byte, 23)...), json...)
	binary.LittleEndian.PutUint32(frame[4:], uint32(len(frame)))
	frame = append(append(frame, make([]byte, -len(frame)&7)...), data...)
	binary.LittleEndian.PutUint64(frame[8:], 1)
	binary.LittleEndian.PutUint64(frame[16:], uint64(len(frame)))
	return string(frame)
}

func byteBlock(kind string, shape ...int) string {
	size := 1
	for _, length := range shape {
		size *= length
	}
	return fmt.Sprintf(`{"kind":%q,"dtype":"uint8","shape":%s,"base64":%q}`,
		kind, strings.ReplaceAll(fmt.Sprint(shape), " ", ","), base64.StdEncoding.EncodeToString(make([]byte, size)))
}

func inArena(at, size int64) string {
	return fmt.Sprintf(`{"kind":"bytes","id":"h1","at":%d,"size":%d}`, at, size)
}

func TestAMisbehavingWorkerCostsOnlyItself(t *testing.T) {
	tableOf := func(key string, rows int) string {
		return `{"kind":"table","of":"dict","keys":[` + key + `],"columns":[` + byteBlock("packed", rows) + `]}`
	}
	nestedKeys := `"k"`
	for range 60 {
		nestedKeys = tableOf(nestedKeys, 2)
	}
	for name, c := range map[string]struct {
		behave func(*mock)
		want   string
	}{
		"noise":                   {once("noise\n"), "no reply"},
		"a reply to nothing":      {once(`{"kind":"ok","req_id":9,"value":1}` + "\n"), "no reply"},
		"a line without end":      {flood(strings.Repeat("x", 1<<20)), "a message of more than"},
		"a frame of a terabyte":   {once(frameOf("", nil)[:21] + "\x01\x00\x00"), "a message of more than"},
		"a closed wire":           {func(m *mock) { m.out.Close() }, "it closed the wire"},
		"deep nesting":            {once(okLine(strings.Repeat("[", 1e6))), "too large"},
		"a deep cause":            {once(`{"kind":"error","req_id":1,"error":` + strings.Repeat(`{"cause":`, 1e5) + "\n"), "protocol error"},
		"a vast empty array":      {once(okLine(byteBlock("array", 1<<40, 0))), "too large"},
		"a dense array":           {once(okLine(byteBlock("array", 300, 300))), "more than 20002 elements"},
		"a long key in every row": {once(okLine(tableOf(`"`+strings.Repeat("k", 1e5)+`"`, 1000))), "more than 20002 elements"},
		"tables as keys":          {once(okLine(nestedKeys)), "more than 20002 elements"},
		"a vast integer":          {once(okLine(`{"kind":"int","hex":"` + strings.Repeat("f", 1e5) + `"}`)), "more than 20002 elements"},
		"data outside the frame":  {once(frameOf(strings.TrimSpace(okLine(`{"kind":"bytes","at":4,"size":8}`)), make([]byte, 8))), "outside the data"},
		"the host's memory":       {once(okLine(inArena(0, 8))), "shared memory"},
		"memory past the end":     {once(okLine(inArena(2*mockShared-4, 8))), "shared memory"},
		"a vast size":             {once(okLine(inArena(1<<62, 1<<62))), "shared memory"},
		"the same memory again":   {once(okLine("[" + strings.Repeat(inArena(mockShared, mockShared)+",", 5000) + "1]")), "shared memory"},
		"awaiting twice":          {flood(`{"kind":"awaiting","req_id":1}` + "\n"), "said twice"},
		"endless loans":           {once(`{"kind":"dropped","req_id":0,"ids":[` + strings.Repeat("9,", 5<<20) + "9]}\n"), "a list of loans"},
		"many callbacks":          {flood(callbackLine("call", `["wait"]`)), "more than 4096 callbacks"},
		"large callbacks":         {flood(callbackLine("call", `["wait"],"pad":"`+strings.Repeat("x", 1<<20)+`"`)), "callbacks of more than"},
		"unread answers":          {flood(callbackLine("call", `["answer"]`)), "it made"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			py := startMock(t, c.behave)
			defer py.Close()
			_, err := bridge.CallAs[any](within(t, patience), py, "f", func(ctx context.Context, order string) string {
				if order == "wait" {
					<-ctx.Done()
					return ""
				}
				return strings.Repeat("x", 1<<18)
			})
			assert.ErrorContains(t, err, c.want)
		})
	}
}

func TestAFloodOfItemsEndsTheWorker(t *testing.T) {
	py := startMock(t, func(m *mock) {
		requests := bufio.NewReader(m.requests)
		for _, id := range []string{"1", "2"} { // the object, and its iterator
			m.say(`{"kind":"ok","req_id":` + id + `,"value":{"kind":"handle","id":"h` + id + `"}}` + "\n")
			_, _ = requests.ReadString('\n')
		}
		flood(`{"kind":"items","req_id":3,"value":[1]}` + "\n")(m)
	})
	defer py.Close()
	_, err := check.Collect(bridge.Each[int](t.Context(), check.Must(py.Call(t.Context(), "f"))(t)))
	assert.ErrorContains(t, err, "more items than a batch can hold")
}

func TestCallbacksShareOneLimit(t *testing.T) {
	refused := make(chan bool)
	py := startMock(t, func(m *mock) {
		go m.say(strings.Repeat(callbackLine("call", "["+byteBlock("packed", 9000)+"]"), 3))
		answer, _ := bufio.NewReader(m.requests).ReadString('\n')
		refused <- strings.Contains(answer, "more than 20002 elements")
	})
	defer py.Close()
	go func() { _, _ = py.Call(t.Context(), "f", func(ctx context.Context, _ []any) { <-ctx.Done() }) }()
	assert.True(t, <-refused, "the third has no room beside the two that are running")
}

func TestErrorsThatAreNeverGivenBackAreBounded(t *testing.T) {
	py := startMock(t, func(m *mock) {
		answers := bufio.NewReader(m.requests)
		for range 5000 {
			m.say(callbackLine("call", "[]"))
			_, _ = answers.ReadString('\n')
		}
		once(okLine("1"))(m)
	})
	defer py.Close()
	require.NoError(t, check.Failure(py.Call(t.Context(), "f", func() error { return io.EOF })))
	stats, _ := py.Stats(within(t, time.Millisecond))
	assert.Equal(t, 4096, stats.Loans)
}

func TestSharedMemoryCannotBeResized(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux confines workers")
	}
	py := startMock(t, func(m *mock) {
		assert.Error(t, m.memory.Truncate(0))
		assert.Error(t, m.memory.Truncate(4*mockShared))
		once(okLine(inArena(2*mockShared-8, 8)))(m)
	})
	defer py.Close()
	assert.Equal(t, make([]byte, 8), check.Must(bridge.CallAs[[]byte](t.Context(), py, "f"))(t))
}

// wireSeeds are sound messages of every kind, for the fuzzer to damage.
var wireSeeds = []string{
	okLine(`[1,-2.5e3,"é\ud83d\ude00",null,true,{"kind":"ellipsis"},{"kind":"slice","start":1,"stop":null,"step":2}]`),
	okLine(`{"kind":"dict","items":[{"key":"name","value":"x"},{"key":"tags","value":{"kind":"set","items":[1,2]}}]}`),
	okLine(`{"kind":"dict","keys":["name","count"],"values":["x",{"kind":"int","hex":"-1ffffffffffffffff"}]}`),
	okLine(`{"kind":"table","of":"dict","keys":["name","count"],"columns":[["a","b"],` + byteBlock("packed", 2) + `]}`),
	okLine(`{"kind":"tuple","items":[{"kind":"datetime","seconds":1,"nanos":2,"offset":3600},{"kind":"timedelta","seconds":3}]}`),
	okLine(`[{"kind":"handle","id":"h1","type":"T","repr":"r"},{"kind":"module","module":"m"},{"kind":"float","bits":"7ff8000000000001"}]`),
	okLine(`[],"meta":{"done":true,"returned":[1],"live_handles":3}`),
	okLine(byteBlock("array", 2, 3)), okLine(inArena(mockShared, 16)),
	frameOf(strings.TrimSpace(okLine(`{"kind":"array","dtype":"float64","shape":[2,1],"at":0,"size":16}`)), make([]byte, 16)),
	frameOf("", []byte("\x80\x04](}(\x8c\x04name\x8c\x01x\x8c\x05countK\x07uG\x3f\xf0\x00\x00\x00\x00\x00\x00\x8a\x09123456789C\x01b\x86e.")),
	`{"kind":"error","req_id":1,"error":{"code":"PythonException","py_type":"E","message":"m\u00e9\n","traceback":"t","bases":["B"],` +
		`"cause":{"py_type":"C"}},"origin":1,"origin_handle":"h1","step":0,"suggestion":"s"}` + "\n",
	`{"kind":"awaiting","req_id":1}` + "\n", `{"kind":"items","req_id":1,"value":[1,2]}` + "\n",
	`{"kind":"dropped","req_id":0,"ids":[LOAN,2]}` + "\n", `{"kind":"stopping","req_id":1,"threads":4}` + "\n",
	callbackLine("call", `[1,{"kind":"handle","id":"h2"}]`), callbackLine("read", "[10]"), callbackLine("seek", "[0,1]"),
	callbackLine("write", `[{"kind":"bytes","base64":"eA=="}]`), callbackLine("next", "[4]"),
}

type fuzzedRow struct {
	Name  string
	Count *big.Int
	Tags  map[int]struct{}
}

// callers make one call each, for results and loans of many types.
var callers = []func(ctx context.Context, py *bridge.Bridge, loan any) error{
	callFor[any], callFor[bridge.Object], callFor[float64], callFor[[]byte], callFor[[][]float64], callFor[bridge.Array[float64]],
	callFor[map[string]any], callFor[fuzzedRow], callFor[[]fuzzedRow], callFor[[]bridge.Object], callFor[[2]time.Time],
	func(ctx context.Context, py *bridge.Bridge, _ any) error { return check.Failure(py.Stats(ctx)) },
}

func callFor[T any](ctx context.Context, py *bridge.Bridge, loan any) error {
	return check.Failure(bridge.CallAs[T](ctx, py, "f", loan))
}

// survive has a worker write some bytes and end. A panic ends the test, and a call must not outlast the worker.
func survive(t testing.TB, wire []byte, choice uint8) error {
	py := startMock(t, func(m *mock) {
		once(string(wire))(m)
		m.Kill()
	})
	defer py.Close()
	loans := []any{func(int, any) int { return 0 }, strings.NewReader("text"), io.Discard, slices.Values([]int{1})}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	err := callers[int(choice)%len(callers)](ctx, py, loans[choice>>6])
	require.NotErrorIs(t, err, context.DeadlineExceeded, "%q", wire)
	if err != nil {
		require.NotContains(t, fmt.Sprintf("%+v", err), "PANIC=", "%q", wire)
	}
	return err
}

func FuzzTheHost(f *testing.F) {
	for i, seed := range wireSeeds {
		f.Add([]byte(seed), uint8(i))
	}
	f.Fuzz(func(t *testing.T, wire []byte, choice uint8) { _ = survive(t, wire, choice) })
}

func TestTheHostSurvivesDamagedMessages(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from []string) []byte { return []byte(from[random.IntN(len(from))]) }
	number := regexp.MustCompile(`-?\d+`)
	extremes := strings.Fields(`-1 0 1 7 255 1048576 2097151 4294967296 4611686018427387904 9223372036854775808 1e999 null [] {} "\ "\u`)
	outcomes := map[bool]int{}
	for range 3000 {
		wire := pick(wireSeeds)
		for range random.IntN(3) {
			at, numbers := random.IntN(len(wire)), number.FindAllIndex(wire, -1)
			switch other := pick(wireSeeds); random.IntN(5) {
			case 0:
				wire[at] = byte(random.Uint32())
			case 1:
				wire = slices.Concat(wire[:at], other[random.IntN(len(other)):])
			case 2:
				wire = slices.Concat(other, wire)
			case 3:
				wire = slices.Concat(wire[:at], pick(extremes), []byte("\n"))
			default:
				if len(numbers) > 0 {
					span := numbers[random.IntN(len(numbers))]
					wire = slices.Concat(wire[:span[0]], pick(extremes), wire[span[1]:])
				}
			}
		}
		if bytes.HasPrefix(wire, []byte(`{"kind":"callback"`)) {
			wire = append(wire, okLine("1")...)
		}
		outcomes[survive(t, wire, uint8(random.Uint32())) == nil]++
	}
	assert.Greater(t, min(outcomes[true], outcomes[false]), 100, "the messages must be neither all sound nor all refused")
}
