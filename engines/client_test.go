package engines_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines"
)

const roleVariable = "ENGINES_TEST_ROLE"

// playEngine makes the test binary an engine, or one of the things that a broken engine is.
func playEngine(role string) {
	switch role {
	case "loop":
		_ = engines.Serve(context.Background(), os.Stdin, os.Stdout, engines.Config{IR: engines.Loop})
	case "banner":
		fmt.Println("Nyash engine 1.0")
		time.Sleep(time.Hour)
	case "mute":
		time.Sleep(time.Hour)
	default:
		for lines := bufio.NewScanner(os.Stdin); lines.Scan() && !strings.Contains(lines.Text(), "load_module"); {
			fmt.Printf(`{"ok":true,%s}`+"\n", strings.Split(lines.Text(), ",")[1])
		}
		if role == "crash" {
			os.Exit(3)
		}
		time.Sleep(time.Hour)
	}
	os.Exit(0)
}

func engine(role string) *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), roleVariable+"="+role, "GORACE=atexit_sleep_ms=0")
	return cmd
}

func spawn(t *testing.T, role string, opts ...engines.Option) *engines.Client {
	client, err := engines.Start(t.Context(), engine(role), opts...)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, client.Close()) })
	return client
}

// A signal is a trace that says when it has its first event.
type signal chan struct{}

func (s signal) Write(event []byte) (int, error) {
	select {
	case s <- struct{}{}:
	default:
	}
	return len(event), nil
}

// begin starts a call with no end, and returns once it runs.
func begin(ctx context.Context, t *testing.T, client *engines.Client) (finish func() (engines.Result, error)) {
	module, begun, done := load(t, client, endless), make(signal, 1), make(chan error)
	require.NoError(t, client.Trace(ctx, begun, "ExternCall"))
	var result engines.Result
	go func() {
		var err error
		result, err = module.Run(ctx)
		done <- err
	}()
	<-begun
	return func() (engines.Result, error) {
		err := <-done
		return result, err
	}
}

func TestManyCallers(t *testing.T) {
	module := load(t, spawn(t, "loop"), "func twice 0; 1 = + 0 0; ret 1")
	var group sync.WaitGroup
	for i := range 100 {
		group.Go(func() {
			result, err := module.Call(t.Context(), "twice", i)
			assert.NoError(t, err)
			assert.Equal(t, fmt.Sprint(2*i), result.Value.String())
		})
	}
	group.Wait()
}

func TestCancelKeepsTheOutputAndTheEngine(t *testing.T) {
	client := spawn(t, "loop")
	ctx, cancel := context.WithCancel(t.Context())
	finish := begin(ctx, t, client)
	require.NoError(t, client.Ping(ctx))
	cancel()
	result, err := finish()
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, "begun\n", result.Stdout)
	result, err = load(t, client, "func main 0; ret 0").Run(t.Context(), "a", "b")
	assert.Equal(t, `["a","b"]`, show(t, result, err))
}

func TestCloseStopsACall(t *testing.T) {
	for _, client := range []*engines.Client{spawn(t, "loop"), start(t, engines.Config{})} {
		finish := begin(t.Context(), t, client)
		require.NoError(t, client.Close())
		_, err := finish()
		assert.Error(t, err)
		assert.ErrorIs(t, client.Ping(t.Context()), engines.ErrClosed)
	}
}

func TestHeartbeat(t *testing.T) {
	const heartbeat = 2 * time.Second
	t.Run("spares a long call", func(t *testing.T) {
		t.Parallel()
		module := load(t, spawn(t, "loop", engines.WithHeartbeat(heartbeat)), endless)
		ctx, cancel := context.WithTimeout(t.Context(), heartbeat+time.Second/2)
		defer cancel()
		_, err := module.Run(ctx)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	})
	t.Run("ends an engine that has stopped reading", func(t *testing.T) {
		t.Parallel()
		_, err := spawn(t, "hang", engines.WithHeartbeat(heartbeat)).Load(t.Context(), "", nil)
		assert.ErrorIs(t, err, engines.ErrEngineLost)
		assert.ErrorContains(t, err, "no ping for 2s")
	})
}

func TestBrokenEngines(t *testing.T) {
	_, err := spawn(t, "crash").Load(t.Context(), "", nil)
	assert.ErrorIs(t, err, engines.ErrEngineLost)
	assert.ErrorContains(t, err, "exit status 3")

	_, err = engines.Start(t.Context(), engine("banner"))
	assert.ErrorContains(t, err, `it wrote "Nyash engine 1.0"`)

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err = engines.Start(ctx, engine("mute"))
	assert.ErrorIs(t, err, context.DeadlineExceeded)

	_, err = engines.Start(t.Context(), exec.Command("./no-such-engine"))
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestATraceThatCannotBeWrittenFailsTheCall(t *testing.T) {
	client, full := start(t, engines.Config{}), errors.New("disk full")
	reader, trace := io.Pipe()
	reader.CloseWithError(full)
	module := load(t, client, "ret #1")
	require.NoError(t, client.Trace(t.Context(), trace))
	_, err := module.Run(t.Context())
	assert.ErrorIs(t, err, full)
	require.NoError(t, client.Trace(t.Context(), nil))
	_, err = module.Run(t.Context())
	assert.NoError(t, err)
}
