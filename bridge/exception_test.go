package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

func attr[T any](t *testing.T, raised *bridge.PythonError, path string) (value T) {
	t.Helper()
	require.NoError(t, raised.Attr(path, &value))
	return value
}

func TestAnExceptionsAttributesAreCopied(t *testing.T) {
	pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 1}, bridge.WithImportPath("testdata")))(t)
	defer pool.Close()
	raised := exception(t, check.Failure(made[any](t, pool,
		"subprocess.run([sys.executable, '-Sc', 'print(end=\"out\"); raise SystemExit(3)'], check=True, capture_output=True)")))
	type failure struct {
		Returncode int
		Stdout     []byte
	}
	assert.Equal(t, failure{3, []byte("out")}, attr[failure](t, raised, ""))
	assert.Equal(t, 2, attr[int](t, exception(t, check.Failure(made[any](t, pool, "open('/no/such')"))), "errno"))

	raised = exception(t, check.Failure(made[any](t, pool, "raise_detailed()")))
	assert.Equal(t, []any{"a", int64(1)}, attr[[]any](t, raised, "args"))
	assert.Equal(t, 2024, attr[time.Time](t, raised, "when").Year())
	assert.Equal(t, "1.10", attr[string](t, raised, "price"))
	assert.Equal(t, "ann", attr[string](t, raised, "cause_of_it.user_name"))
	assert.Len(t, attr[string](t, raised, "after"), 100)
	assert.True(t, math.IsNaN(attr[float64](t, raised, "nan")))
	gives := check.Must(made[[]string](t, pool, "read"))(t)
	assert.Empty(t, gives, "a property of an attribute was read")
	for path, message := range map[string]string{
		"long": "was not copied", "_private": "has no attribute", "broken": "has no attribute", "when": "does not fit Go int",
	} {
		err := raised.Attr(path, new(int))
		assert.ErrorIs(t, err, bridge.ErrTypeMismatch)
		assert.ErrorContains(t, err, message)
	}
}

func TestAGroupHasItsMembers(t *testing.T) {
	py := start(t)
	if !check.Must(made[bool](t, py, "sys.version_info >= (3, 11)"))(t) {
		t.Skip("ExceptionGroup needs Python 3.11")
	}
	_, err := py.Call(t.Context(), "libraries.raise_group", func() error { return io.ErrNoProgress })
	group := exception(t, err)
	require.Len(t, group.Members, 2)
	assert.Equal(t, 3, attr[int](t, group.Members[0], "returncode"))
	assert.ErrorIs(t, err, group.Members[1].Members[0])
	assert.ErrorIs(t, err, io.ErrNoProgress)
	assert.EqualError(t, err, "ExceptionGroup: tasks failed (2 sub-exceptions) [CalledProcessError: Command 'make' returned "+
		"non-zero exit status 3.; ExceptionGroup: inner (1 sub-exception) [HostError: "+io.ErrNoProgress.Error()+"]]")
}

func TestTheLogSaysWhereACallTimedOut(t *testing.T) {
	var log transcript
	py := start(t, bridge.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	check.Must(made[any](t, py, "None"))(t)
	for _, name := range []string{"wait_in_here", "await_in_here"} {
		eventually(t, "the stack of "+name, func() bool { // a call may time out before it has begun
			_, err := py.Call(within(t, 100*time.Millisecond), "libraries."+name)
			require.Equal(t, context.DeadlineExceeded, err) //nolint:testifylint // programs compare it with ==
			return strings.Contains(log.String(), "in "+name)
		})
	}
	assert.Contains(t, log.String(), `level=WARN msg="a Python call timed out" call=libraries.wait_in_here`)
}

// serveCompletions is as much of OpenAI's API as the model's name asks for.
func serveCompletions(w http.ResponseWriter, r *http.Request) {
	const head = `{"id":"c1","created":1,"model":"m","object":"chat.completion`
	body, _ := io.ReadAll(r.Body)
	w.Header().Set("Content-Type", "application/json")
	switch {
	case strings.Contains(string(body), "busy") || r.Method == http.MethodGet:
		w.Header().Set("Retry-After", "7")
		w.WriteHeader(http.StatusTooManyRequests)
		fmt.Fprint(w, `{"error":{"message":"slow down","code":"rate_limit_exceeded"}}`)
	case strings.Contains(string(body), "stream"):
		w.Header().Set("Content-Type", "text/event-stream")
		for _, delta := range []string{`{"content":"Hel"}`, `{"content":"lo"}`, `{}`} {
			fmt.Fprintf(w, "data: %s.chunk\",\"choices\":[{\"index\":0,\"delta\":%s}]}\n\n", head, delta)
		}
		fmt.Fprint(w, "data: [DONE]\n\n")
	default:
		fmt.Fprint(w, head+`","usage":{"prompt_tokens":1,"completion_tokens":2,"total_tokens":3},`+
			`"choices":[{"index":0,"finish_reason":"stop","message":{"role":"assistant","content":"Hello"}}]}`)
	}
}

func testOpenAI(t *testing.T, py *bridge.Bridge) {
	server := httptest.NewServer(http.HandlerFunc(serveCompletions))
	defer server.Close()
	ctx := t.Context()
	direct := check.Must(py.Call(ctx, "openai.DefaultHttpxClient", bridge.Kw("trust_env", false)))(t) // no proxy
	client := check.Must(py.Call(ctx, "openai.OpenAI", bridge.Kw("base_url", server.URL), bridge.Kw("api_key", "test-key"),
		bridge.Kw("max_retries", 0), bridge.Kw("http_client", direct)))(t)
	defer func() { check.Must(client.CallMethod(ctx, "close"))(t) }()
	completions := check.Must(bridge.Run[bridge.Object](ctx, bridge.On(client).Attr("chat").Attr("completions")))(t)
	messages := bridge.Kw("messages", []map[string]string{{"role": "user", "content": "Hi"}})

	type completion struct {
		Choices []struct{ Message, Delta struct{ Content *string } }
		Usage   *struct{ TotalTokens int }
	}
	reply := check.Must(bridge.CallAs[completion](ctx, completions, "create", messages, bridge.Kw("model", "m")))(t)
	assert.Equal(t, "Hello", *reply.Choices[0].Message.Content)
	assert.Equal(t, 3, reply.Usage.TotalTokens)

	stream := check.Must(completions.CallMethod(ctx, "create", messages, bridge.Kw("model", "m"), bridge.Kw("stream", true)))(t)
	var pieces []*string
	for _, chunk := range check.Must(check.Collect(bridge.Each[completion](ctx, stream)))(t) {
		pieces = append(pieces, chunk.Choices[0].Delta.Content)
	}
	assert.Equal(t, []*string{ptr("Hel"), ptr("lo"), nil}, pieces)

	raised := exception(t, check.Failure(completions.CallMethod(ctx, "create", messages, bridge.Kw("model", "busy"))))
	assert.True(t, raised.Matches("openai.RateLimitError") && raised.Matches("openai.APIError"))
	assert.Equal(t, http.StatusTooManyRequests, attr[int](t, raised, "status_code"))
	assert.Equal(t, "rate_limit_exceeded", attr[string](t, raised, "body.code"))
	assert.Equal(t, "7", attr[string](t, raised, "response.headers.Retry-After"))
	assert.NotContains(t, fmt.Sprintf("%#v", *raised), "test-key")

	session := check.Must(py.Call(ctx, "requests.Session"))(t)
	require.NoError(t, session.SetAttr(ctx, "trust_env", false))
	response := check.Must(session.CallMethod(ctx, "get", server.URL))(t)
	type answer struct {
		StatusCode int
		OK         bool
	}
	assert.Equal(t, answer{StatusCode: 429}, check.Must(bridge.As[answer](ctx, response))(t))
	raised = exception(t, check.Failure(response.CallMethod(ctx, "raise_for_status")))
	assert.Equal(t, 429, attr[int](t, raised, "response.status_code"))

	raised, _ = errors.AsType[*bridge.PythonError](check.Failure(made[any](t, py, "(_ for _ in ()).throw(requests.ConnectionError())")))
	assert.Equal(t, "requests.exceptions", raised.Module)
	assert.True(t, raised.Matches("ConnectionError") && raised.Matches("requests.ConnectionError") && raised.Matches("builtins.OSError"))
	assert.False(t, raised.Matches("builtins.ConnectionError") || raised.Matches("request.ConnectionError"))
}
