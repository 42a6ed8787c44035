package backends_test

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/relay/relaytest"
	"github.com/tnkbridge/tnkbridge/security"
)

// calls are the tests that need no worker of their own.
var calls = map[string]func(*testing.T, *bridge.Bridge){
	"values": func(t *testing.T, py *bridge.Bridge) {
		assert.Equal(t, math.Sqrt2, call[float64](t, py, "math.sqrt", 2))
		assert.True(t, math.Signbit(call[float64](t, py, "fixture.same", math.Copysign(0, -1))))
		assert.Equal(t, uint64(math.MaxUint64), call[uint64](t, py, "fixture.same", uint64(math.MaxUint64)))
		nested := map[string][]string{"é\n😀": {"\x00", ""}}
		assert.Equal(t, nested, call[map[string][]string](t, py, "fixture.same", nested))
	},
	"objects": func(t *testing.T, py *bridge.Bridge) {
		before := check.Must(py.Stats(t.Context()))(t).LiveHandles
		session := check.Must(py.NewSession(t.Context()))(t)
		list := call[bridge.Object](t, session, "list", "ab")
		call[any](t, list, "append", "c")
		assert.Equal(t, []string{"a", "b", "c"}, check.Must(bridge.As[[]string](t.Context(), list))(t))
		require.NoError(t, session.Close())
		assert.ErrorIs(t, check.Failure(list.Len(t.Context())), bridge.ErrStaleHandle)
		assert.LessOrEqual(t, check.Must(py.Stats(t.Context()))(t).LiveHandles, before)
	},
	"exceptions": func(t *testing.T, py *bridge.Bridge) {
		for source, class := range map[string]string{"1/0": "ZeroDivisionError", "sys.exit(3)": "SystemExit", "input()": "EOFError"} {
			var raised *bridge.PythonError
			require.ErrorAs(t, check.Failure(py.Call(t.Context(), "fixture.run", source)), &raised)
			assert.Equal(t, class, raised.Type)
			assert.Contains(t, raised.Traceback, "fixture.py")
		}
	},
	"iteration": func(t *testing.T, py *bridge.Bridge) {
		next := 0
		for n, err := range bridge.Each[int](t.Context(), call[bridge.Object](t, py, "range", 50_000)) {
			require.True(t, err == nil && n == next, "item %d: %d, %v", next, n, err)
			next++
		}
		assert.Equal(t, 50_000, next)
	},
	"large values": func(t *testing.T, py *bridge.Bridge) {
		data := make([]byte, 3<<20+1)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		assert.True(t, string(data) == string(call[[]byte](t, py, "fixture.same", data)))
		lines := strings.Fields(strings.Repeat("many short words ", 40_000)) // which no shared memory carries
		assert.True(t, assert.ObjectsAreEqual(lines, call[[]string](t, py, "fixture.same", lines)))
	},
	"NumPy and pandas": func(t *testing.T, py *bridge.Bridge) {
		zeros := bridge.Array[float64]{Data: make([]float64, 10_000), Shape: []int{100, 100}}
		assert.Equal(t, 2.0, call[[][]float64](t, py, "numpy.add", zeros, 2)[99][99])
		frame := check.Must(bridge.Share[float64](py, 100, 100))(t)
		call[bridge.Object](t, py, "numpy.add", frame, 2, bridge.Kw("out", frame))
		assert.Equal(t, 2.0, frame.Data[9999])
		df := call[bridge.Object](t, py, "pandas.DataFrame", map[string][]int{"n": {1, 2, 3}})
		assert.Equal(t, map[string]int{"n": 6}, call[map[string]int](t, df, "sum"))
	},
	"many goroutines": func(t *testing.T, py *bridge.Bridge) {
		var group sync.WaitGroup
		for g := range 50 {
			group.Go(func() {
				for n := g * 100; n < g*100+30; n++ {
					got, err := bridge.CallAs[int](t.Context(), py, "abs", -n)
					assert.True(t, err == nil && got == n, "%d: %d, %v", n, got, err)
				}
			})
		}
		group.Wait()
	},
	"callbacks": func(t *testing.T, py *bridge.Bridge) {
		nested := func(ctx context.Context, n int) (int, error) { return bridge.CallAs[int](ctx, py, "abs", n) }
		assert.Equal(t, []int{1, -2, 3}, call[[]int](t, py, "sorted", []int{3, -2, 1}, bridge.Kw("key", nested)))
		assert.Equal(t, []int{3, 2, 1}, call[[]int](t, py, "fixture.in_threads", nested, []int{3, -2, 1}))
		refusal := errors.New("no")
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "fixture.in_threads", func(int) error { return refusal }, []int{1})), refusal)
	},
	"threads run between calls": func(t *testing.T, py *bridge.Bridge) {
		called := make(chan struct{})
		call[any](t, py, "fixture.later", func() { close(called) })
		select {
		case <-called:
		case <-time.After(patience):
			t.Error("the thread never ran")
		}
	},
	"coroutines": func(t *testing.T, py *bridge.Bridge) {
		assert.Equal(t, 42, call[int](t, py, "fixture.double", 21))
	},
	"cancellation": func(t *testing.T, py *bridge.Bridge) {
		kept := call[bridge.Object](t, py, "list", "ab")
		for _, how := range []string{"spin", "sleep"} {
			cancelled(t, py, "fixture.stall", how)
			assert.Equal(t, how, call[string](t, py, "fixture.take_cleaned"))
		}
		assert.Equal(t, 2, check.Must(kept.Len(t.Context()))(t))
	},
	"a late cancellation spares the next call": func(t *testing.T, py *bridge.Bridge) {
		for i := range 30 {
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i)*time.Millisecond/2)
			_, _ = py.Call(ctx, "time.sleep", 0.012)
			cancel()
			assert.Equal(t, 499500, call[int](t, py, "fixture.run", "sum(n for n in range(1000))"))
		}
	},
}

func TestCalls(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		py := p.start(t, nil, bridge.WithGracePeriod(patience))
		for name, test := range calls {
			t.Run(name, func(t *testing.T) { test(t, py) })
		}
		assert.Zero(t, check.Must(py.Stats(t.Context()))(t).Restarts)
		assert.NoError(t, py.Close())
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "abs", 1)), bridge.ErrClosed)
	})
}

func TestSource(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		for _, word := range []string{"tea", "milk"} { // in process, the interpreter outlives the first bridge
			py := p.start(t, []bridge.Option{bridge.WithPolicy(security.Policy{AllowSource: true})},
				bridge.WithHostModule("host", bridge.Kw("upper", bridge.Func{Go: strings.ToUpper, Async: true})),
				bridge.WithModule("menu", bridge.Source("WORD = '"+word+"'")))
			got, err := bridge.Eval[string](t.Context(), py, "import host, menu\nawait host.upper(menu.WORD * n)", bridge.Kw("n", 2))
			require.NoError(t, err)
			assert.Equal(t, strings.ToUpper(word+word), got)
			require.NoError(t, py.Close())
		}
	})
}

func TestOnlyAHostAllowsSource(t *testing.T) {
	nats := places[slices.IndexFunc(places, func(p place) bool { return p.name == "NATS" })]
	_, err := bridge.Eval[int](t.Context(), nats.start(t, nil), "1")
	assert.ErrorIs(t, err, bridge.ErrSecurityViolation)
	assert.ErrorContains(t, err, "--allow-source")
}

func TestPolicyAndLimits(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		py := p.start(t, []bridge.Option{
			bridge.WithPolicy(security.Policy{AllowModules: []string{"operator"}}), bridge.WithLimits(bridge.Limits{MessageBytes: 5000}),
		})
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "os.getpid")), bridge.ErrSecurityViolation)
		assert.ErrorIs(t, check.Failure(bridge.CallAs[string](t.Context(), py, "operator.mul", "x", 6000)), bridge.ErrValueTooLarge)
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "operator.truth", strings.Repeat("x", 6000))), bridge.ErrValueTooLarge)
		assert.Equal(t, "xx", call[string](t, py, "operator.mul", "x", 2))
	})
}

func TestShippedCode(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		var client []bridge.Option
		if p.name != "NATS" { // where the policy is not the client's
			client = append(client, bridge.WithPolicy(security.Policy{AllowModules: []string{"shipped"}}))
		}
		code := fstest.MapFS{"shipped.py": {Data: []byte("def where(): return __file__")}}
		py := p.start(t, nil, append(client, bridge.WithImportFS(code, "."))...)
		path := call[string](t, py, "shipped.where")
		require.FileExists(t, path)
		require.NoError(t, py.Close())
		assert.Eventually(t, func() bool { return !exists(path) }, patience, 5*time.Millisecond)
	})
}

func TestOutputAndLogs(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		var stdout, stderr, logs transcript
		py := p.start(t, nil, bridge.WithOutput(&stdout, &stderr), bridge.WithLogger(slog.New(slog.NewTextHandler(&logs, nil))))
		call[any](t, py, "fixture.warn", "look out")
		assert.Contains(t, logs.String(), "look out")
		call[any](t, py, "fixture.talk", "é")
		require.NoError(t, py.Close())
		if p.mergesOutput {
			assert.Contains(t, stderr.String(), "é\nÉ\n")
		} else {
			assert.Equal(t, []string{"é\n", "É\n"}, []string{stdout.String(), stderr.String()})
		}
	})
}

func TestCloseInterruptsACall(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		py := p.start(t, nil, bridge.WithCloseTimeout(patience))
		closed := make(chan error, 1)
		_, err := py.Call(t.Context(), "fixture.stall", "sleep", func(string) { go func() { closed <- py.Close() }() })
		assert.ErrorIs(t, err, bridge.ErrClosed)
		assert.NoError(t, <-closed)
	})
}

func TestACallThatWillNotStopCostsItsWorker(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		py := p.start(t, nil, bridge.WithGracePeriod(200*time.Millisecond))
		pid, kept := check.Must(py.Stats(t.Context()))(t).PID, call[bridge.Object](t, py, "list")
		if p.sharesProcess {
			cancelled(t, py, "fixture.ignore_one_interrupt")
		} else {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			started := filepath.Join(t.TempDir(), "started")
			go func() {
				assert.Eventually(t, func() bool { return exists(started) }, patience, 10*time.Millisecond)
				time.AfterFunc(50*time.Millisecond, cancel)
			}()
			assert.ErrorIs(t, check.Failure(py.Call(ctx, "fixture.hold_the_gil", started)), context.Canceled)
		}
		assert.ErrorIs(t, check.Failure(py.Call(t.Context(), "abs", 1)), bridge.ErrWorkerCrash)
		assert.Equal(t, 1, check.Must(py.Stats(t.Context()))(t).Restarts)
		assert.ErrorIs(t, check.Failure(kept.Len(t.Context())), bridge.ErrStaleHandle)
		if !p.sharesProcess {
			assert.Eventually(t, func() bool { return !relaytest.Runs(pid) }, patience, 10*time.Millisecond, "the worker was left behind")
		}
	})
}

func TestACrashIsSurvived(t *testing.T) {
	everywhere(t, func(t *testing.T, p place) {
		if p.sharesProcess {
			t.Skip("in process a crash ends the program")
		}
		starts := 0
		py := p.start(t, nil, bridge.WithStartHook(func(context.Context, *bridge.Session) error {
			starts++
			return nil
		}))
		err := check.Failure(py.Call(t.Context(), "fixture.crash"))
		assert.ErrorIs(t, err, bridge.ErrWorkerCrash)
		assert.Regexp(t, `(?s)exit status 7.*last words`, err)
		assert.Equal(t, 1, call[int](t, py, "abs", -1))
		assert.Equal(t, 2, starts)
	})
}

func exists(path string) bool { return check.Failure(os.Stat(path)) == nil }
