package pychild_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/procwire"
	"github.com/tnkbridge/tnkbridge/procwire/internal/nodetest"
)

func TestMain(m *testing.M) {
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	goleak.VerifyTestMain(m)
}

func TestTheCommandUnderNode(t *testing.T) {
	const example = "../../examples/procwire-node/main.js"
	nodetest.New.Command(t, example) // skips before the build
	dir := t.TempDir()
	output, err := exec.Command("go", "build", "-o", dir, "../../cmd/tnkbridge").CombinedOutput()
	require.NoError(t, err, "%s", output)
	command := filepath.Join(dir, "tnkbridge")

	nodetest.Each(t, func(t *testing.T, r nodetest.Release) {
		assert.Equal(t, "passed\n", r.Run(t, "testdata/parent.js", command, "procwire", "--import-path", "testdata"))
	})
	t.Run("no Python", func(t *testing.T) {
		assert.Contains(t, nodetest.New.Run(t, "testdata/parent.js", command, "procwire", "--python", "no-such-python"), "no-such-python")
	})
	t.Run("policy", func(t *testing.T) {
		c := connect(t, command, "procwire", "--allow-module", "math")
		assert.Equal(t, 2.0, c.call("math.sqrt", 4))
		_, err := call.Call(t.Context(), c.Parent, object{"name": "os.getpid"})
		assert.Regexp(t, "^SecurityViolation: ", err)
	})
	t.Run("source", func(t *testing.T) {
		eval, request := procwire.Result[object, any]{Name: "eval"}, object{"source": "y = x * 2\n[y]", "vars": object{"x": 4}}
		_, err := eval.Call(t.Context(), connect(t, command, "procwire").Parent, request)
		assert.Regexp(t, "^SecurityViolation: ", err)
		result, err := eval.Call(t.Context(), connect(t, command, "procwire", "--allow-source").Parent, request)
		require.NoError(t, err)
		assert.Equal(t, []any{int64(8)}, result)
	})
	t.Run("example", func(t *testing.T) {
		t.Setenv("TNKBRIDGE", command)
		assert.Contains(t, nodetest.New.Run(t, example),
			"Totals by city:\n  Bergen 400\n  Cairo 5\n  Mumbai 841\nPythonException: KeyError: 'no such column'\nAbortError\nStill 6 rows.\n")
		table := filepath.Join(dir, "städte.csv")
		require.NoError(t, os.WriteFile(table, []byte("\ufeffcity;size\r\nKöln;1\r\nKöln;2\r\n"), 0o600))
		assert.Contains(t, nodetest.New.Run(t, example, table), "Totals by city:\n  Köln 3\n")
	})
}

type object = map[string]any

var (
	call    = procwire.Result[object, any]{Name: "call"}
	next    = procwire.Result[object, any]{Name: "next"}
	iterate = procwire.Stream[object, []any]{Name: "iterate"}
	release = procwire.Ack[object, struct{}]{Name: "release"}
)

type client struct {
	*testing.T
	*procwire.Parent
}

func connect(t *testing.T, command ...string) client {
	p, err := procwire.Spawn(t.Context(), procwire.Config{Command: command})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, p.Close()) })
	return client{t, p}
}

func (c client) call(name string, args ...any) any {
	result, err := call.Call(c.Context(), c.Parent, object{"name": name, "args": args})
	require.NoError(c, err)
	return result
}

func (c client) liveHandles() int {
	stats, err := procwire.Result[struct{}, struct{ LiveHandles int }]{Name: "stats"}.Call(c.Context(), c.Parent, struct{}{})
	require.NoError(c, err)
	return stats.LiveHandles
}

func TestNoHandleIsLeftBehind(t *testing.T) {
	c := connect(t, os.Args[0], "example-child")
	c.call("sorted", []int{2, 1})
	_, err := call.Call(t.Context(), c.Parent, object{"target": []int{1}, "name": "index", "args": []int{2}})
	assert.ErrorContains(t, err, "ValueError")
	assert.Zero(t, c.liveHandles())

	mixed, source := c.call("fixture.mixed"), c.call("fixture.breaks")
	assert.Equal(t, 3, c.liveHandles(), "the Decimal, the dict with a tuple for a key, and the generator")
	var items []any
	for chunk, failure := range iterate.Call(t.Context(), c.Parent, object{"target": source}) {
		items, err = append(items, chunk...), failure
	}
	assert.Equal(t, []any{int64(0), int64(1), int64(2)}, items)
	assert.ErrorContains(t, err, "ran dry")
	_, err = release.Call(t.Context(), c.Parent, object{"target": []any{mixed, source}})
	require.NoError(t, err)
	assert.Zero(t, c.liveHandles())

	samples := c.call("fixture.samples")
	batch, err := next.Call(t.Context(), c.Parent, object{"target": samples, "count": 1000, "exact": true})
	require.NoError(t, err)
	_, err = release.Call(t.Context(), c.Parent, object{"target": []any{samples, batch}})
	require.NoError(t, err)
	assert.Zero(t, c.liveHandles())
}

func TestASlowParentHoldsAGeneratorBack(t *testing.T) {
	c := connect(t, os.Args[0], "example-child")
	for _, err := range iterate.Call(t.Context(), c.Parent, object{"target": c.call("fixture.endless")}) {
		require.NoError(t, err)
		time.Sleep(time.Second)
		break
	}
	assert.Less(t, c.call("fixture.get_log").([]any)[0], int64(50_000))
}
