package repl_test

import (
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl"
	"github.com/tnkbridge/tnkbridge/security"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type session struct {
	*repl.Session
	t   *testing.T
	out *strings.Builder
}

func start(t *testing.T, opts ...bridge.Option) session {
	out := &strings.Builder{}
	s, err := repl.Start(t.Context(), out, append(opts, bridge.WithImportPath("testdata"), bridge.WithOutput(nil, nil))...)
	require.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	return session{s, t, out}
}

// run returns what a script prints.
func (s session) run(script string) string {
	s.t.Helper()
	s.out.Reset()
	require.NoError(s.t, s.Script(s.t.Context(), strings.NewReader(script)))
	return s.out.String()
}

func (s session) fail(line string) error { return s.Execute(s.t.Context(), line) }

// tour has every form that the prompt takes, in lines that Python's own prompt takes too.
const tour = `import math, pets, os.path
import json as j
from xml import dom
from collections import (OrderedDict as Ordered, deque,)
1 + 2 * 3 ** 2 - -4 // 3 % 5, 7 / 2, -2 ** 2, 2 ** -1, ~5 & 12 | 1 ^ 3 << 2 >> 1, +1
1.0, -0.0, 1e21, 1_000, 0x1f, 0b11, 0o17, 00, .5, 1e999, 2.5j, 10 ** 30, 123456789012345678901234567890
-9223372036854775808, 0xffffffffffffffffff
'a\tb\x41\101\u00e9\U0001F600\\\'', r'\n', b'\xff\0', "é#", '''it's
long'''  # a comment
None
[], (), {}, (1,), [1, [2, (3, None)]], {"z": 1, "a": {2: 3}, (1, 2): True}, {4}, ...
pet = pets.Pet("Rex"); pet
pet.greet("Tom", loud=True)
_.upper().split(" ")[::-1]
pet[1:2, ..., :, ::3, "a":], pet[()], pet[1,]
pet.name = pet.name * 2
pet.tricks["roll"] = [1,
    2]
pet.tricks["roll"].append(math.pi)
del pet.tricks["sit"], pet.tricks[4]
pet.tricks, pet
del pet.tricks
hasattr(pet, "tricks")
type = 1; err = type; err
xs = [3, 1, 2]; ys = xs; ys.sort(); xs
a, (b, c), [d] = 1.5, "hi", {"k": 0}
a, b = b, a
a, b, c, d
unused = 5; nothing = None; go = "x"; len2 = len; found = 2 in xs; again = found
len2(xs), go * 2, again, 5 not in xs, not xs, nothing is None, xs is not ys, 1 < 2, go != "x"
sorted(["bb", "a"], key=len), j.dumps({"b": 1, "a": None}), os.path.join("a", "b"), dom.Node.TEXT_NODE
Ordered(a=1)["a"], deque([1]), (3).__add__(4), math.floor, int
`

// pythonPrompt runs statements as Python's own prompt does.
const pythonPrompt = `import ast, sys
sys.path.insert(0, "testdata")
names = {}
for node in ast.parse(sys.stdin.buffer.read()).body:
    exec(compile(ast.Interactive([node]), "<tour>", "single"), names)`

func TestTheTourMatchesPythonAndItsOwnGoCode(t *testing.T) {
	s := start(t)
	s.OptionsCode = []string{`bridge.WithImportPath("testdata")`, `bridge.WithPolicy(security.Policy{})`}
	require.Error(t, s.fail("pets.Pet('lost').fly()")) // which must leave the code whole
	printed := s.run(tour)
	code := s.run(":go all")

	python := exec.CommandContext(t.Context(), strings.Trim(s.run("sys.executable"), "'\n"), "-X", "utf8", "-c", pythonPrompt)
	python.Stdin = strings.NewReader(tour)
	want, err := python.CombinedOutput()
	require.NoError(t, err, "%s", want)
	assert.Equal(t, string(want), printed)

	formatted, err := format.Source([]byte(code))
	require.NoError(t, err)
	assert.Equal(t, string(formatted), code)
	path := filepath.Join(t.TempDir(), "main.go")
	require.NoError(t, os.WriteFile(path, []byte(code), 0o600))
	program := exec.CommandContext(t.Context(), "go", "run", path)
	program.Env = append(os.Environ(), "CGO_ENABLED=0")
	got, err := program.CombinedOutput()
	require.NoError(t, err, "%s", got)
	assert.Equal(t, printed, string(got))
}

func TestGoCodeOfTheLastInput(t *testing.T) {
	s := start(t)
	assert.Equal(t, "pet, err := py.Call(ctx, \"pets.Pet\", \"Rex\")\n", s.run("pet = pets.Pet('Rex')\n:go"))
	assert.Equal(t, `v, err := pet.CallMethod(ctx, "greet", bridge.Kw("loud", true))
err = pet.SetAttr(ctx, "name", v)
`, s.run("pet.name = pet.greet(loud=True)\n\n:go"))
	assert.Equal(t, "'ball'\n_    str\npet  Pet\n", s.run("await pets.fetch('ball')\n:vars\n:quit\n1"))
}

func TestErrors(t *testing.T) {
	s := start(t)
	s.run("x = [1]")
	for line, want := range map[string]string{
		"nope": "NameError: name 'nope'", "nope.f(1)": "NameError: name 'nope'", "del y": "NameError: name 'y'",
		"math.nope": "no attribute 'nope'", "from os import nope": "no attribute 'nope'", "import nope": "No module named",
		"x = 1 / 0": "ZeroDivisionError", "x, y = [1]": "not enough values", "x, y = itertools.count()": "too many values",
		"x += 1": "write x = x + y", "[y for y in x]": `"for" is not supported`, "f(*x)": "unpacking", "f'{x}'": "f-strings",
		"1 < 2 < 3": "chained", "f() = 1": "only a name", "'open": "no closing", "007": "not a number", "x[]": `unexpected "]"`,
		`"\ud800"`: "escape", "x.": "ends too early", "x = ": "ends too early", "x $": `unexpected "$"`, "\xff": "not UTF-8",
		":og": "no command :og", strings.Repeat("-", 1000) + "x": "nested",
	} {
		assert.ErrorContains(t, s.fail(line), want)
	}
	assert.Equal(t, "[1]\n", s.run("\ufeffx\r\n"))
	assert.ErrorContains(t, s.Script(t.Context(), strings.NewReader("1\nlen(\n2)\n3")), "line 2: TypeError")
	assert.ErrorContains(t, s.Script(t.Context(), strings.NewReader("len(\n")), "line 1: SyntaxError")
}

func TestThePolicyHolds(t *testing.T) {
	s := start(t)
	for _, line := range []string{"eval('1')", "f = eval", "pets._alive", "pets.Pet('a')._x = 1", "''.__class__", "from pets import _alive"} {
		assert.ErrorIs(t, s.fail(line), bridge.ErrSecurityViolation, line)
	}
	s = start(t, bridge.WithPolicy(security.Policy{AllowModules: []string{"os.path"}}))
	assert.Equal(t, "'b'\n'.'\n", s.run("import os.path\nname = 'a/b'\nos.path.basename(name)\nos.path.curdir"))
	for _, line := range []string{"os.getpid()", "import math", "len('a')", "os.sep"} {
		assert.ErrorIs(t, s.fail(line), bridge.ErrSecurityViolation, line)
	}
}

func TestObjectsLiveAsLongAsTheirVariables(t *testing.T) {
	s := start(t)
	assert.Equal(t, "'c'\n2\n2\n0\n", s.run(`a = pets.Pet("a"); b = pets.Pet("b"); c = b; pets.Pet("c").name
		pets.alive(); del b; pets.alive(); a = 1; c = None; pets.alive()`))
}

func TestACrashNamesWhatIsLost(t *testing.T) {
	s := start(t)
	s.run("import math as m; n = 4; xs = [n]")
	err := s.fail("os.abort()")
	assert.ErrorIs(t, err, bridge.ErrWorkerCrash)
	assert.ErrorContains(t, err, "without xs.")
	assert.Equal(t, "2.0\n", s.run("m.sqrt(n)"))
}

func TestCompletion(t *testing.T) {
	s := start(t)
	s.run("pet = pets.Pet('Rex'); pet.grown = True; kennel = {'é': [pet]}")
	for line, want := range map[string][]string{
		"pet.gr": {"pet.greet", "pet.grown"}, "len(kenn": {"len(kennel"}, "x = sorte": {"x = sorted"},
		"1 + math.sq": {"1 + math.sqrt"}, "kennel['é'][0].na": {"kennel['é'][0].name"}, "'a'.upp": {"'a'.upper"},
		`pet.tricks["s`: {`pet.tricks["sit"]`, `pet.tricks["stay"]`}, "pet.tricks['i": {`pet.tricks['it\'s']`},
		":g": {":go", ":go all"}, "pet._": nil, "nope.": nil, "pet['": nil, "pet.greet().upp": nil, "": nil,
	} {
		var got []string
		head, choices := s.Complete(t.Context(), line)
		for _, choice := range choices {
			got = append(got, head+choice)
		}
		assert.Equal(t, want, got, line)
	}
	assert.NotContains(t, s.run(":go all"), "math")
	assert.Equal(t, "[]\n", s.run("pets.greetings"), "completion makes no call")
}
