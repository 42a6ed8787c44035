package bridge_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/security"
)

func TestEvalMeansWhatACellDoes(t *testing.T) {
	py := start(t)
	for source, want := range map[bridge.Source]any{
		"":                                      nil,
		"y = n":                                 nil,
		"'text'":                                "text",
		"y = n * 2; y + 1  # a comment":         int64(7),
		"n += 1\nn":                             int64(4),
		"if n:\n    n":                          nil,
		"[i * n for i in range(2)]":             []any{int64(0), int64(3)},
		"k = 2\n(lambda: n * k)()":              int64(6),
		"max = max(n, 9)\nmax":                  int64(9),
		"from math import *\nfloor(pi) * n":     int64(9),
		"import os.path as p\np.sep != ''":      true,
		"eval('n')":                             int64(3),
		"class A:\n  n = n + 1\nA.n":            int64(4),
		"def f():\n  global n\n  n = 5\nf()\nn": int64(5),
		"def f(k): return k and k + f(k - 1)\nf(n)":                                           int64(6),
		"import sys\n(lambda: sys._getframe().f_globals['n'])()":                              int64(3),
		"import asyncio\nawait asyncio.sleep(0, n)":                                           int64(3),
		"import asyncio\nclass A: k = n\nawait asyncio.sleep(0)\nA.k":                         int64(3),
		"async def g(): yield n\n[i async for i in g()]":                                      []any{int64(3)},
		"from __future__ import annotations\ndef f(x: Nowhere): pass\nn":                      int64(3),
		"from dataclasses import dataclass\n@dataclass\nclass P:\n  x: 'int'\nrepr(P(n))":     "P(x=3)",
		"import typing\nT = int\ndef f(x: 'T'): pass\ntyping.get_type_hints(f)['x'].__name__": "int",

		"\n\t\tt = 0\n\t\tfor i in range(n):\n\t\t    t += i\n\n\t\tt\n\t": int64(3),
		"\n# a comment\n\t\t'''a\nb\n\t\t c\n\td'''":                       "a\nb\n c\n\td",
		"t = 1\n\t\tt + n":                                 int64(4),
		"for i in range(n):\n\t\t\tt = i\n\t\tt":           int64(2),
		"\ufeff  t = 1\r\n  if t:\r\n    t = 2\r\n  t\r\n": int64(2),
		"\n\t\tsum([\n\t\t\tn,\n\t1,\n\t\t])":              int64(4),
	} {
		for range 2 { // compiled, and then cached
			got, err := bridge.Eval[any](t.Context(), py, source, bridge.Kw("n", 3))
			assert.NoError(t, err, source)
			assert.Equal(t, want, got, source)
		}
	}
}

func TestEvalBindsValues(t *testing.T) {
	ctx, py := t.Context(), start(t)
	const hostile = "'); raise SystemExit #\n"
	assert.Equal(t, hostile, check.Must(bridge.Eval[string](ctx, py, "text", bridge.Kw("text", hostile)))(t))
	for _, vars := range [][]bridge.Keyword{{bridge.Kw("µ", 5), bridge.Kw("b", 2)}, {bridge.Kw("b", 2), bridge.Kw("µ", 5)}} {
		assert.Equal(t, 3, check.Must(bridge.Eval[int](ctx, py, "µ - b", vars...))(t))
	}
	for _, name := range []string{"", "a b", "class", "x=print(1)"} {
		assert.ErrorIs(t, check.Failure(bridge.Eval[any](ctx, py, "1", bridge.Kw(name, 1))), bridge.ErrTypeMismatch, name)
	}
	assert.ErrorContains(t, check.Failure(bridge.Eval[any](ctx, py, "a", bridge.Kw("a", 1), bridge.Kw("a", 2))), "given twice")
	assert.ErrorContains(t, check.Failure(bridge.Eval[any](ctx, py, "'\xff'")), "not UTF-8")
	assert.Equal(t, 2, check.Must(bridge.Eval[int](ctx, start(t, bridge.WithJSONLines()), "a + 1", bridge.Kw("a", 1)))(t))

	list := check.Must(bridge.Eval[bridge.Object](ctx, py, "kept = [1]\nkept"))(t)
	check.Must(bridge.Eval[any](ctx, py, "items.append(upper('a'))", bridge.Kw("items", list), bridge.Kw("upper", strings.ToUpper)))(t)
	assert.Equal(t, "[1, 'A']", check.Must(list.Repr(ctx))(t))
	for _, name := range []bridge.Source{"kept", "items"} {
		assert.True(t, exception(t, check.Failure(bridge.Eval[any](ctx, py, name))).Matches("NameError"))
	}
	scale := check.Must(bridge.Eval[bridge.Object](ctx, py, "lambda x: x * k", bridge.Kw("k", 2)))(t)
	check.Must(bridge.Eval[bridge.Object](ctx, py, "lambda x: x * k", bridge.Kw("k", 5)))(t)
	assert.Equal(t, 6, check.Must(bridge.CallAs[int](ctx, scale, "__call__", 3))(t))
}

func TestEvalLetsGoOfItsVariables(t *testing.T) {
	ctx, py := t.Context(), start(t)
	check.Must(py.Call(ctx, "gc.disable"))(t)
	for _, source := range []bridge.Source{"x", "def f(): return x\nf()", "class A:\n  def f(self): pass\nx", "class A: pass\nx.missing"} {
		x := check.Must(py.Call(ctx, "set"))(t)
		alive := check.Must(py.Call(ctx, "weakref.ref", x))(t)
		_, _ = bridge.Eval[[]int](ctx, py, source, bridge.Kw("x", x))
		require.NoError(t, x.Close())
		assert.True(t, check.Must(alive.Call(ctx))(t).IsNone(), source)
	}
}

func TestEvalErrorsShowTheSource(t *testing.T) {
	ctx, py := t.Context(), start(t)
	_, err := bridge.Eval[any](ctx, py, `
		def share(total):
			return total / people
		share(10)`, bridge.Kw("people", 0))
	assert.Regexp(t, `(?s)line 4, in <module>\n +share\(10\).*line 3, in share\n +return total / people`, exception(t, err).Traceback)
	assert.NotContains(t, exception(t, err).Traceback, "tnkworker")

	for source, want := range map[bridge.Source]string{
		"x = (1 +": "was never closed", "return 1": "'return' outside function", "yield 1": "'yield' outside function",
		"\n\t\tif 0:\n\t\t\t1\n\t2": "indented less than the first", "x = 1\n  y = 2\n z = 3": "unexpected indent",
	} {
		_, err := bridge.Eval[any](ctx, py, source)
		assert.True(t, exception(t, err).Matches("SyntaxError"))
		assert.ErrorContains(t, err, want)
	}
	_, err = bridge.Eval[any](within(t, 50*time.Millisecond), py, "while True: pass")
	assert.ErrorContains(t, err, "deadline exceeded")
	assert.Zero(t, check.Must(py.Stats(ctx))(t).Restarts)
}

func TestEvalKeepsABoundedCache(t *testing.T) {
	ctx, py := t.Context(), start(t)
	const code = "import sys\nsys._getframe().f_code.co_filename"
	first := check.Must(bridge.Eval[string](ctx, py, code))(t)
	assert.Equal(t, first, check.Must(bridge.Eval[string](ctx, py, code))(t))
	cached := func() int { return check.Must(bridge.Eval[int](ctx, py, "import linecache\nlen(linecache.cache)"))(t) }
	for i := range 1100 {
		check.Must(bridge.Eval[int](ctx, py, bridge.Source(fmt.Sprint(i))))(t)
	}
	assert.InDelta(t, 1024, cached(), 5)
	for i := range 5 {
		check.Must(bridge.Eval[int](ctx, py, bridge.Source(fmt.Sprint(i, "#", strings.Repeat("x", 1<<20)))))(t)
	}
	assert.Less(t, cached(), 10)
}

func TestEvalOnSessionsAndPools(t *testing.T) {
	ctx := t.Context()
	pool := check.Must(bridge.NewPool(ctx, bridge.PoolConfig{Workers: 2}, bridge.WithModule("rates", "VAT = 20")))(t)
	defer pool.Close()
	assert.Equal(t, 21, check.Must(bridge.Eval[int](ctx, pool, "import rates\nrates.VAT + n", bridge.Kw("n", 1)))(t))
	assert.Equal(t, []int{5, 5}, check.Must(bridge.CallAll[int](ctx, pool, "rates.VAT.bit_length"))(t))
	session := check.Must(pool.NewSession(ctx))(t)
	defer session.Close()
	list := check.Must(bridge.Eval[bridge.Object](ctx, session, "[1, 2]"))(t)
	assert.Equal(t, 3, check.Must(bridge.Eval[int](ctx, session, "sum(xs)", bridge.Kw("xs", list)))(t))
}

func TestSourceAndThePolicy(t *testing.T) {
	ctx, py := t.Context(), start(t)
	assert.ErrorContains(t, check.Failure(py.Call(ctx, "eval", "1")), "AllowNames")
	smuggled := check.Must(bridge.Eval[bridge.Object](ctx, py, "exec"))(t)
	assert.ErrorIs(t, check.Failure(smuggled.Call(ctx, "1")), bridge.ErrSecurityViolation)

	policy := security.Policy{AllowModules: []string{"rates"}}
	py = start(t, bridge.WithPolicy(policy), bridge.WithModule("rates", "import math\ndef vat(x): return math.ceil(x / 5)"))
	assert.Equal(t, 3, check.Must(bridge.CallAs[int](ctx, py, "rates.vat", 11))(t))
	_, err := bridge.Eval[int](ctx, py, "1")
	assert.ErrorIs(t, err, bridge.ErrSecurityViolation)
	assert.ErrorContains(t, err, "AllowSource")
	assert.ErrorContains(t, check.Failure(py.Call(ctx, "math.ceil", 1)), "AllowModules")

	policy.AllowSource = true
	assert.Equal(t, 1, check.Must(bridge.Eval[int](ctx, start(t, bridge.WithPolicy(policy)), "1"))(t))
}

func TestDottedMethodNames(t *testing.T) {
	ctx, py := t.Context(), start(t)
	client := check.Must(bridge.Eval[bridge.Object](ctx, py, `
		from types import SimpleNamespace as Space
		Space(chat=Space(completions=Space(create=str.upper), _key=str, run=eval, items=[1]), **{"a.b": str.lower})`))(t)
	assert.Equal(t, "HI", check.Must(client.CallMethod(ctx, "chat.completions.create", "hi"))(t).String())
	assert.Equal(t, "hi", check.Must(client.CallMethod(ctx, "a.b", "HI"))(t).String())
	assert.Equal(t, 1, check.Must(bridge.CallAs[int](ctx, client, "chat.items.__len__"))(t))
	for _, name := range []string{"chat._key", "chat.run", "chat.__class__.mro", "chat.run.__call__"} {
		assert.ErrorIs(t, check.Failure(client.CallMethod(ctx, name, "1")), bridge.ErrSecurityViolation, name)
	}
	assert.ErrorContains(t, check.Failure(client.CallMethod(ctx, "chat.completion.create")), "did you mean 'completions'")
}
