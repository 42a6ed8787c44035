package procwire

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// patience bounds waits that would otherwise hang. It is no measure of speed.
const patience = 30 * time.Second

// The methods that both this program and testdata/child.js serve.
var (
	echo     = Result[tnkvalue.Value, tnkvalue.Value]{Name: "echo"}
	echoRaw  = Result[[]byte, []byte]{Name: "echoRaw", Request: Raw(), Response: Raw()}
	refuse   = Result[string, int]{Name: "refuse"}
	hang     = Result[struct{}, int]{Name: "hang"} // emits "hanging", and "aborted" in the end
	confirm  = Ack[struct{}, struct{}]{Name: "confirm"}
	double   = Ack[int, int]{Name: "double"}
	count    = Stream[countRequest, int]{Name: "count"}
	chunks   = Stream[[]int, []byte]{Name: "chunks", Response: Raw()} // of the given sizes
	announce = None[string]{Name: "announce"}                         // emits its text, or fails if there is none
	news     = Event[string]{Name: "news"}

	common = []Method{echo, echoRaw, refuse, hang, confirm, double, count, chunks, announce}
)

type countRequest struct {
	To   int
	Then string // an error
}

// The methods that only this program serves.
var (
	trouble = Result[string, string]{Name: "trouble"}
	nap     = Result[int, int]{Name: "nap"} // in milliseconds
	brief   = Result[struct{}, int]{Name: "brief", Timeout: 50 * time.Millisecond}
	endless = Stream[int, []byte]{Name: "endless", Response: Raw()} // emits "aborted" in the end
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && roles[os.Args[1]] != nil {
		if err := roles[os.Args[1]](os.Args[2:]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	goleak.VerifyTestMain(m)
}

// roles are what this program does in place of the tests, as another process.
var roles = map[string]func(args []string) error{
	"child":   func([]string) error { return sampleChild().Serve(context.Background()) },
	"failing": func([]string) error { return Fail(errors.New("no configuration")) },
}

func role(args ...string) []string { return append([]string{os.Args[0]}, args...) }

func same[T any](_ context.Context, v T) (T, error) { return v, nil }

func sampleChild() *Child {
	c := &Child{Recycle: true}
	emit := news.Emitter(c)
	wait := func(ctx context.Context, _ struct{}) (int, error) {
		_ = emit(ctx, "hanging")
		<-ctx.Done()
		return 0, emit(context.Background(), "aborted")
	}
	echo.Handle(c, same)
	echoRaw.Handle(c, same)
	hang.Handle(c, wait)
	brief.Handle(c, wait)
	confirm.Handle(c, same)
	refuse.Handle(c, func(_ context.Context, text string) (int, error) { return 0, errors.New(text) })
	double.Handle(c, func(_ context.Context, n int) (int, error) { return 2 * n, nil })
	nap.Handle(c, func(ctx context.Context, n int) (int, error) {
		_ = emit(ctx, "napping")
		time.Sleep(time.Duration(n) * time.Millisecond)
		return n, nil
	})
	count.Handle(c, func(_ context.Context, r countRequest, send func(int) error) (err error) {
		for i := 0; i < r.To && err == nil; i++ {
			err = send(i)
		}
		if r.Then != "" {
			err = errors.New(r.Then)
		}
		return err
	})
	chunks.Handle(c, func(_ context.Context, sizes []int, send func([]byte) error) (err error) {
		for i := 0; i < len(sizes) && err == nil; i++ {
			err = send(bytes.Repeat([]byte{byte(i)}, sizes[i]))
		}
		return err
	})
	endless.Handle(c, func(_ context.Context, size int, send func([]byte) error) error {
		for chunk := make([]byte, size); ; {
			if send(chunk) != nil {
				return emit(context.Background(), "aborted")
			}
		}
	})
	announce.Handle(c, func(ctx context.Context, text string) error {
		if text == "" {
			return errors.New("nothing to announce")
		}
		fmt.Print(text, ";")
		return emit(ctx, text)
	})
	trouble.Handle(c, func(_ context.Context, kind string) (string, error) {
		switch kind {
		case "panic":
			panic("oh no")
		case "goexit":
			runtime.Goexit()
		case "exit":
			os.Exit(3)
		}
		return os.Getenv(kind), nil
	})
	return c
}

// A family is a parent with what its child has told it.
type family struct {
	*Parent
	news   chan string
	output transcript // the child's, and the parent's log
}

func trySpawn(t *testing.T, config Config) (*family, error) {
	f := &family{news: make(chan string, 10_000)}
	if config.Command == nil {
		config.Command = role("child")
	}
	config.Stdout, config.Stderr, config.Logger = &f.output, &f.output, slog.New(slog.NewTextHandler(&f.output, nil))
	config.Events = append(config.Events, news.Listener(func(text string) { f.news <- text }))
	var err error
	if f.Parent, err = Spawn(t.Context(), config); err == nil {
		t.Cleanup(func() {
			f.Close()
			require.NotContains(t, f.output.String(), "DATA RACE")
		})
	}
	return f, err
}

func spawn(t *testing.T, config Config) *family {
	t.Helper()
	return check.Must(trySpawn(t, config))(t)
}

func (f *family) hears(t *testing.T, want ...string) {
	t.Helper()
	for _, text := range want {
		require.Equal(t, text, receive(t, f.news))
	}
}

func (f *family) works(t *testing.T) {
	t.Helper()
	require.Equal(t, 42, check.Must(double.Call(t.Context(), f.Parent, 21))(t))
}

func receive[T any](t *testing.T, from <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-from:
	case <-time.After(patience):
		require.FailNow(t, "nothing came")
	}
	return v
}

// later runs work in the background, and gives its error.
func later(work func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	return done
}

func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "still waiting for %s", what)
	}
}

// settled returns what measure gives once that has stopped changing.
func settled(t testing.TB, measure func() int64) (last int64) {
	t.Helper()
	eventually(t, "a standstill", func() bool {
		last = measure()
		time.Sleep(150 * time.Millisecond)
		return last > 0 && last == measure()
	})
	return last
}

// A transcript is a buffer that a test can read while others write.
type transcript = syncio.Buffer
