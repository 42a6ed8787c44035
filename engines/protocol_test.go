package engines_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
)

// A wire is an engine with no client in the way.
type wire struct {
	t     *testing.T
	in    io.Writer
	lines *bufio.Reader
}

func dial(t *testing.T, form engines.IR) *wire {
	requests, in := io.Pipe()
	out, replies := io.Pipe()
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	go func() { replies.CloseWithError(engines.Serve(ctx, requests, replies, engines.Config{IR: form})) }()
	t.Cleanup(func() {
		cancel()
		in.Close()
		out.Close()
	})
	return &wire{t, in, bufio.NewReader(out)}
}

func (w *wire) send(format string, args ...any) {
	w.t.Helper()
	_, err := fmt.Fprintf(w.in, format+"\n", args...)
	require.NoError(w.t, err)
}

func (w *wire) read() string {
	w.t.Helper()
	line, err := w.lines.ReadString('\n')
	require.NoError(w.t, err)
	require.True(w.t, json.Valid([]byte(line)), line)
	return strings.TrimSuffix(line, "\n")
}

func (w *wire) ask(format string, args ...any) string {
	w.t.Helper()
	w.send(format, args...)
	return w.read()
}

func (w *wire) load(source string) {
	w.t.Helper()
	require.Contains(w.t, w.ask(`{"op":"load_module","id":0,"bytes":%s}`, irtest.MIR(source)), `"ok":true`)
}

func TestConversation(t *testing.T) {
	w, module := dial(t, engines.Core13), irtest.MIR(`func id 0; call print 0; ret 0; func ny_main; externcall exit #2; ret`)
	for i, content := range []string{
		fmt.Sprintf(`"format":"json","bytes":%q`, " "+string(module)),
		fmt.Sprintf(`"format":"json","bytes":%q`, base64.StdEncoding.EncodeToString(module)),
		fmt.Sprintf(`"format":"bin","bytes":%q`, base64.StdEncoding.EncodeToString(convert(t, module, "bin"))),
	} {
		assert.Equal(t, fmt.Sprintf(`{"ok":true,"id":1,"module_id":%d,"features":["interp","trace"],"ir":"core13","entry":"ny_main"}`, i+1),
			w.ask(`{"op":"load_module","id":1,"schema":1,"ir":"core13",%s}`, content))
	}
	assert.Equal(t, `{"ok":true,"id":"a\"b","value":[-9223372036854775808,1.0,null,{"k":[true]},"é"],"events_dropped":0,`+
		`"stdout":"[-9223372036854775808, 1, void, MapBox(size=1), é]\n"}`,
		w.ask(`{"op":"call","id":"a\"b","ts":"now","new":{"op":1},"module_id":3,"func":"id",`+
			`"args":[[-9223372036854775808,1.0,null,{"k":[true]},"\u00e9"]]}`))
	assert.Equal(t, `{"ok":true,"id":18446744073709551617,"value":2,"events_dropped":0,"exited":true}`,
		w.ask(`{"op":"call","id":18446744073709551617,"module_id":1,"func":"main"}`+"\r"))
	assert.Equal(t, `{"ok":true,"id":4}`, w.ask("\n"+`{"op":"unload","id":4,"module_id":1}`))
	assert.Contains(t, w.ask(`{"op":"call","id":5,"module_id":1,"func":"id"}`), `"code":"E_NO_MODULE"`)

	var pong struct{ Now int64 }
	require.NoError(t, json.Unmarshal([]byte(w.ask(`{"op":"ping","id":6}`)), &pong))
	assert.WithinDuration(t, time.Now(), time.Unix(pong.Now, 0), patience)
}

func TestRefusals(t *testing.T) {
	w := dial(t, engines.Core13)
	w.load("func id 0; ret 0")
	loop := convert(t, irtest.MIR("ret"), "loop")
	for request, want := range map[string]string{
		`hello`:                 `null,"err":{"code":"E_SCHEMA"`,
		`[1]`:                   `null,"err":{"code":"E_SCHEMA"`,
		`{"op":"ping"}`:         `null,"err":{"code":"E_SCHEMA"`,
		`{"op":"ping","id":[]}`: `null,"err":{"code":"E_SCHEMA"`,
		`{"op":"ping","id":7,`:  `7,"err":{"code":"E_SCHEMA"`,
		"{\"id\":7,\"\xff\":1}": `7,"err":{"code":"E_SCHEMA"`,
	} {
		assert.Contains(t, w.ask("%s", request), `{"ok":false,"id":`+want, request)
	}
	for members, want := range map[string]string{
		`"x":1`:                                                              `E_SCHEMA.*"key":"op"`,
		`"op":"eval"`:                                                        `E_SCHEMA.*"key":"op"`,
		`"op":"ping","schema":2`:                                             `E_SCHEMA.*speaks schema 1`,
		`"op":"load_module"`:                                                 `E_SCHEMA.*"key":"bytes"`,
		`"op":"load_module","bytes":"?"`:                                     `E_SCHEMA.*"key":"bytes"`,
		`"op":"load_module","bytes":{},"ir":"x"`:                             `E_SCHEMA.*"key":"ir"`,
		`"op":"load_module","bytes":"{"`:                                     `E_IR.*malformed JSON`,
		`"op":"load_module","bytes":{},"format":"bin"`:                       `E_IR.*format bin`,
		`"op":"load_module","bytes":{},"ir":"loop"`:                          `E_IR.*nyash-engine-loop`,
		fmt.Sprintf(`"op":"load_module","bytes":%q`, loop):                   `E_IR.*convert --to core13`,
		`"op":"call","func":"id"`:                                            `E_SCHEMA.*"key":"module_id"`,
		`"op":"call","module_id":1`:                                          `E_SCHEMA.*"key":"func"`,
		`"op":"call","module_id":1,"func":"main"`:                            `E_NO_FUNC.*"data":{"func":"main"}`,
		`"op":"call","module_id":1,"func":"id","args":1`:                     `E_SCHEMA.*"key":"args"`,
		`"op":"call","module_id":1,"func":"id","timeout_ms":-1`:              `E_SCHEMA.*"key":"timeout_ms"`,
		`"op":"call","module_id":1,"func":"id","args":[9223372036854775808]`: `E_TYPE`,
		`"op":"call","module_id":1,"func":"id","args":["\ud800"]`:            `E_SCHEMA`,
		`"op":"call","module_id":1,"func":"id","args":` + strings.Repeat("[", 300) + strings.Repeat("]", 300): `E_LIMIT`,
		`"op":"unload","module_id":-1`:      `E_NO_MODULE`,
		`"op":"trace_sub"`:                  `E_SCHEMA.*"key":"mask"`,
		`"op":"trace_sub","mask":["Enter"]`: `E_SCHEMA.*EnterFunc, ExitFunc`,
		`"op":"cancel"`:                     `E_SCHEMA.*"key":"target"`,
	} {
		assert.Regexp(t, `^{"ok":false,"id":3,"err":{"code":"`+want, w.ask(`{"id":3,%s}`, members), members)
	}
}

func TestNoRequestTurnsOnAHost(t *testing.T) {
	w := dial(t, "")
	const wishes = `"python":true,"plugins":"nyash.toml","features":["python"]`
	w.ask(`{"op":"load_module","id":1,%s,"bytes":%s}`, wishes, irtest.MIR("1 = externcall os.getpid; ret 1"))
	assert.Contains(t, w.ask(`{"op":"call","id":2,%s,"module_id":1,"func":"main"}`, wishes), "E_NO_EXTERN")
}

func TestPingAndCancelDuringACall(t *testing.T) {
	w := dial(t, "")
	w.load(endless)
	w.ask(`{"op":"trace_sub","id":0,"mask":["ExternCall"],"flush_ms":5}`)
	assert.Contains(t, w.ask(`{"op":"call","id":1,"module_id":1,"func":"main"}`), `"begun"`, "flush_ms brings it while the call runs")
	w.send(`{"op":"call","id":2,"module_id":1,"func":"main"}`)
	assert.Contains(t, w.ask(`{"op":"ping","id":3}`), `{"ok":true,"id":3,`)
	assert.Contains(t, w.ask(`{"op":"cancel","id":4,"target":2}`)+w.read(), `"id":2,"err":{"code":"E_CANCELLED"`)
	assert.Regexp(t, `"id":1,"err":{"code":"E_CANCELLED".*"stdout":"begun\\n"`, w.ask(`{"op":"cancel","id":5,"target":1}`)+w.read())
	w.ask(`{"op":"trace_sub","id":0,"mask":[]}`)
	assert.Contains(t, w.ask(`{"op":"call","id":6,"module_id":1,"func":"main","timeout_ms":10}`), "E_TIMEOUT")
}

func TestAScriptIsAnsweredToItsEnd(t *testing.T) {
	script := fmt.Sprintf("\ufeff"+`{"op":"load_module","id":1,"bytes":%s}`+"\r\n"+`{"op":"call","id":2,"module_id":1,"func":"main"}`, irtest.MIR("ret #5"))
	var out bytes.Buffer
	require.NoError(t, engines.Serve(t.Context(), strings.NewReader(script), &out, engines.Config{}))
	assert.Regexp(t, `^{"ok":true,"id":1,.*\n{"ok":true,"id":2,"value":5,.*\n$`, out.String())
	assert.ErrorIs(t, engines.Serve(t.Context(), iotest.ErrReader(io.ErrNoProgress), &out, engines.Config{}), io.ErrNoProgress)

	_, closed := io.Pipe()
	closed.Close()
	assert.ErrorIs(t, engines.Serve(t.Context(), strings.NewReader(script), closed, engines.Config{}), io.ErrClosedPipe)
}

func TestEvents(t *testing.T) {
	module := irtest.MIR(`func f 0; safepoint; barrier write 0; call print 0; ret 0
		func main; 1 = const 0; jump 5; 5: 2 = phi 1 0 3 5; 3 = + 2 #1; 4 = < 3 #2; branch 4 5 6; 6: 7 = call f 3; ret`)
	const want = `{"event":"EnterFunc","func":"main","block":0,"args":[]}
		{"event":"Block","func":"main","block":0}
		{"event":"Block","func":"main","block":5}
		{"event":"PhiMerge","func":"main","block":5,"dst":2,"value":0}
		{"event":"Branch","func":"main","block":5,"cond":true,"target":5}
		{"event":"LoopIter","func":"main","block":5}
		{"event":"Block","func":"main","block":5}
		{"event":"PhiMerge","func":"main","block":5,"dst":2,"value":1}
		{"event":"Branch","func":"main","block":5,"cond":false,"target":6}
		{"event":"Block","func":"main","block":6}
		{"event":"EnterFunc","func":"f","block":0,"args":[2]}
		{"event":"Block","func":"f","block":0}
		{"event":"Safepoint","func":"f","block":0}
		{"event":"Barrier","func":"f","block":0,"kind":"write","ptr":0}
		{"event":"ExternCall","func":"f","block":0,"name":"print","args":[2]}
		{"event":"ExitFunc","func":"f","block":0,"value":2}
		{"event":"ExitFunc","func":"main","block":6,"value":null}`
	traceOf := func(form engines.IR, names ...string) []object {
		client, trace := start(t, engines.Config{}), &bytes.Buffer{}
		loaded, err := client.Load(t.Context(), form, module)
		require.NoError(t, err)
		require.NoError(t, client.Trace(t.Context(), trace, names...))
		_, err = loaded.Run(t.Context())
		require.NoError(t, err)
		return parseEvents(t, trace.Bytes())
	}
	all := parseEvents(t, []byte(want))
	assert.Equal(t, all, traceOf(engines.Core13))

	byName := map[string][]object{}
	for _, event := range all {
		name := event["event"].(string)
		byName[name] = append(byName[name], event)
	}
	require.Len(t, byName, 9)
	for name, events := range byName {
		assert.Equal(t, events, traceOf(engines.Core13, name))
		switch got := traceOf(engines.Loop, name); name {
		case "Block":
			assert.Subset(t, got, events, "signals have blocks of their own")
		case "Branch":
			assert.Len(t, got, len(events))
		default:
			assert.Equal(t, events, got)
		}
	}
}

func TestLargeValuesAreLeftOutOfEvents(t *testing.T) {
	got := run(t, irtest.MIR("func f 0 1; ret; func main;"+doubled+"call f 1 #7; ret"), "EnterFunc")
	assert.Equal(t, []any{object{"$box": "ArrayBox", "omitted": true}, 7.0}, got.Events[1]["args"])
}

func TestDroppedEventsAreCounted(t *testing.T) {
	const turns = 40_000
	source := fmt.Sprintf("1 = const 0; jump 1; 1: safepoint; 1 = + 1 #1; 2 = < 1 #%d; branch 2 1 2; 2: externcall done; ret", turns)
	requests := fmt.Sprintf(`{"op":"load_module","id":1,"bytes":%s}
		{"op":"trace_sub","id":2,"mask":["Safepoint"]}
		{"op":"call","id":3,"module_id":1,"func":"main"}`, irtest.MIR(source))
	out, replies := io.Pipe()
	host := &notifier{reached: make(chan struct{})}
	go func() {
		replies.CloseWithError(engines.Serve(t.Context(), strings.NewReader(requests), replies, engines.Config{Hosts: []engines.Host{host}}))
	}()
	<-host.reached // with nothing read so far
	text, err := io.ReadAll(out)
	require.NoError(t, err)
	assert.Less(t, len(text), 2<<20)
	lines := parseEvents(t, text)
	dropped := int(lines[len(lines)-1]["events_dropped"].(float64))
	assert.Positive(t, dropped)
	assert.Equal(t, turns, dropped+bytes.Count(text, []byte(`"Safepoint"`)))
}

// A notifier is a host that says when a program first needs it.
type notifier struct{ reached chan struct{} }

func (n *notifier) Open(context.Context) (engines.HostSession, error) {
	close(n.reached)
	return nil, io.EOF
}
