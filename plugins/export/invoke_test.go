package export

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

type cell struct {
	runs, closes int
	child        *cell
}

func (c *cell) Close() error { c.closes++; return nil }

// A bench has a plugin with one box, whose method 1 is under test, and one instance of it.
type bench struct {
	*plugin
	t          *testing.T
	cell       *cell
	typeID, id uint32
}

func newBench(t *testing.T, fn any) *bench {
	b := &bench{plugin: newPlugin(), t: t, cell: new(cell), typeID: 3}
	require.NoError(t, b.register([]Box{{Name: "Cell", TypeID: 3, New: func() *cell { return b.cell }, Methods: []Method{
		{ID: 1, Name: "test", Func: fn}, {ID: 2, Name: "other", Func: func(*cell) {}},
	}}}))
	out := make([]byte, 4)
	code, _ := b.invoke(request{typeID: 3}, 1, out)
	require.Equal(t, bid.OK, code)
	b.id = binary.LittleEndian.Uint32(out)
	return b
}

// try makes one call from a thread, and returns its code and its result as text.
func (b *bench) try(thread uintptr, room int, method uint32, args ...any) (bid.Code, string) {
	list, _ := bid.Begin(nil, len(args))
	for _, arg := range args {
		v, _ := tnkvalue.Of(arg)
		list, _ = bid.Append(list, v, bid.Any)
	}
	out := make([]byte, room)
	code, size := b.invoke(request{b.typeID, method, b.id, string(list)}, thread, out)
	values, _ := bid.Decode(nil, out[:min(size, room)])
	if len(values) == 0 {
		return code, ""
	}
	if text, ok := values[0].Text(); ok {
		return code, text
	}
	return code, values[0].String()
}

func (b *bench) expect(code bid.Code, result string, thread uintptr, room int, method uint32, args ...any) {
	b.t.Helper()
	gotCode, got := b.try(thread, room, method, args...)
	assert.Equal(b.t, code, gotCode, got)
	assert.Contains(b.t, got, result)
}

func count(c *cell) int64 { c.runs++; return int64(c.runs) }

func TestAHeldResultGoesToItsCaller(t *testing.T) {
	b := newBench(t, count)
	b.expect(bid.ShortBuffer, "", 1, 0, 1)
	b.expect(bid.ShortBuffer, "", 1, 8, 1)
	b.expect(bid.ShortBuffer, "", 2, 0, 1)
	b.expect(bid.OK, "3", 3, 1024, 1)
	b.expect(bid.OK, "2", 2, 1024, 1)
	b.expect(bid.OK, "1", 4, 16, 1) // the caller has moved to another thread
	b.expect(bid.OK, "4", 1, 1024, 1)

	b.expect(bid.ShortBuffer, "", 1, 0, 1)
	b.expect(bid.OK, "None", 1, 1024, 2)
	b.expect(bid.OK, "6", 1, 1024, 1) // 5 was given up on

	for thread := range uintptr(2 * maxHeld) {
		b.expect(bid.ShortBuffer, "", thread, 0, 1)
	}
	assert.Len(t, b.held.results, maxHeld)
	b.expect(bid.OK, "", 1, 0, bid.Fini)
	assert.Empty(t, b.held.results)
	assert.Equal(t, 1, b.cell.closes)
}

func TestAnInstanceIsClosedOnce(t *testing.T) {
	b := newBench(t, func(c *cell) *cell { return c.child })
	b.expect(bid.OK, "None", 1, 64, 1)
	b.cell.child = new(cell)
	b.expect(bid.ShortBuffer, "", 1, 0, 1)
	b.expect(bid.OK, "", 1, 64, 2)
	assert.Equal(t, 1, b.cell.child.closes, "no host ever learnt of it")

	b.cell.child = b.cell
	b.expect(bid.OK, "3:1", 1, 64, 1)
	b.shutdown()
	b.expect(bid.InvalidHandle, "no Cell has the id 1", 1, 64, bid.Fini)
	assert.Equal(t, 1, b.cell.closes)
}

func TestArgumentsAndResults(t *testing.T) {
	self := bid.Ref{Type: 3, Instance: 1}.Value()
	optional := func(_ *cell, a uint8, b *string) any {
		if b != nil {
			return *b
		}
		return a
	}
	for _, c := range []struct {
		fn   any
		args []any
		code bid.Code
		want string
	}{
		{optional, []any{7.0}, bid.OK, "7"},
		{optional, []any{7, []byte("é")}, bid.OK, "é"},
		{optional, []any{7, []byte{255}}, bid.InvalidArgs, "argument 2"},
		{optional, []any{256}, bid.InvalidArgs, "argument 1"},
		{optional, []any{self}, bid.InvalidArgs, "got a handle, want uint8"},
		{optional, nil, bid.InvalidArgs, "got 0, want at least 1"},
		{optional, []any{1, "", 3}, bid.InvalidArgs, "got 3, want at most 2"},
		{func(c *cell, all ...any) bool { return all[1] == c && all[0] == nil }, []any{nil, self}, bid.OK, "True"},
		{func(_, _ *cell) {}, []any{1}, bid.InvalidArgs, "want a Cell"},
		{func(_, _ *cell) {}, []any{bid.Ref{Type: 4, Instance: 1}.Value()}, bid.InvalidArgs, "want a Cell"},
		{func(_, _ *cell) {}, []any{bid.Ref{Type: 3, Instance: 9}.Value()}, bid.InvalidHandle, "id 9"},
		{func(_ *cell, v tnkvalue.Value) tnkvalue.Value { return v }, []any{2.5}, bid.OK, "2.5"},
		{func(*cell) []byte { return nil }, nil, bid.OK, tnkvalue.Bytes(nil).String()},
		{func(*cell) uint64 { return 1 << 63 }, nil, bid.PluginError, "TLV cannot hold"},
		{func(*cell) string { return "\xff" }, nil, bid.PluginError, "UTF-8"},
		{func(*cell) error { return bid.InvalidArgs }, nil, bid.PluginError, "invalid arguments"},
		{func(*cell) error { return errors.New(strings.Repeat("é", 70000)) }, nil, bid.PluginError, "éé..."},
	} {
		newBench(t, c.fn).expect(c.code, c.want, 1, 1024, 1, c.args...)
	}
}

func TestAMethodHasItsBoxesToItself(t *testing.T) {
	b := newBench(t, func(c, other *cell) { c.runs++; other.runs++ })
	second := &bench{plugin: b.plugin, t: t, typeID: 3, id: 2}
	first := b.cell
	b.cell = new(cell)
	b.expect(bid.OK, "", 1, 4, bid.Birth)
	var group sync.WaitGroup
	for thread, on := range []*bench{b, second, b, second} {
		group.Go(func() {
			for range 200 {
				on.expect(bid.OK, "None", uintptr(thread), 64, 1, bid.Ref{Type: 3, Instance: 3 - on.id}.Value())
			}
		})
	}
	group.Wait()
	assert.Equal(t, []int{800, 800}, []int{first.runs, b.cell.runs})
}

func TestMistakesAreFoundAtRegistration(t *testing.T) {
	with := func(methods ...Method) Box {
		return Box{Name: "Cell", TypeID: 3, New: func() *cell { return nil }, Methods: methods}
	}
	for want, boxes := range map[string][]Box{
		"C identifier":            {{Name: "My Box"}},
		"TypeID is not set":       {{Name: "Cell"}},
		"a pointer":               {{Name: "Cell", TypeID: 3, New: func() cell { return cell{} }}},
		"same name":               {with(), with()},
		"the id 0 is taken":       {with(Method{Name: "a", Func: count})},
		"the id 1 is taken":       {with(Method{ID: 1, Name: "a", Func: count}, Method{ID: 1, Name: "b", Func: count})},
		`the name "fini"`:         {with(Method{ID: 1, Name: "fini", Func: count})},
		"want a function":         {with(Method{ID: 1, Name: "a"})},
		"first parameter":         {with(Method{ID: 1, Name: "a", Func: func(int) {}})},
		"parameter of type []int": {with(Method{ID: 1, Name: "a", Func: func(*cell, []int) {}})},
		"one value and an error":  {with(Method{ID: 1, Name: "a", Func: func(*cell) (a, b int) { return }})},
	} {
		assert.ErrorContains(t, newPlugin().register(boxes), want)
	}
}

func TestStaticMethods(t *testing.T) {
	b := newBench(t, count)
	twice := Method{ID: 1, Name: "twice", Static: true, Func: func(n int) int { return 2 * n }}
	anything := Method{ID: 2, Name: "anything", Static: true, Func: func(any) {}}
	require.NoError(t, b.register([]Box{
		{Name: "Math", TypeID: 4, Methods: []Method{twice, anything}}, {Name: "More", TypeID: 5, Methods: []Method{twice}},
	}))
	b.typeID, b.id = 4, 0
	b.expect(bid.OK, "42", 1, 64, 1, 21)
	b.expect(bid.InvalidMethod, "no constructor", 1, 64, bid.Birth)
	b.expect(bid.InvalidArgs, "not a box of this plugin", 1, 1024, 2, bid.Ref{Type: 4, Instance: 1}.Value())
	b.typeID = 3
	b.expect(bid.InvalidHandle, "no Cell has the id 0", 1, 64, 1)
}

func TestTheConfigurationSuitsNyashsHosts(t *testing.T) {
	b := newBench(t, count)
	for library, want := range map[string]string{"libcell.so": "./libcell.so", "out/libcell.so": "out/libcell.so", "/lib/libcell.so": "/lib/libcell.so"} {
		assert.Contains(t, b.config(library), "\npath = \""+want+"\"\n")
	}
	for want, fn := range map[string]any{
		`, args = [{ kind = "string" }, "arg2", { kind = "string" }]`:                               func(*cell, string, int, []byte) {},
		`, args = ["arg1", "arg2"]`:                                                                 func(*cell, *string, int) {},
		`, params = ["arg1", { kind = "string", optional = true }]`:                                 func(*cell, int, *string) {},
		`, params = [{ kind = "string" }, { kind = "any", optional = true }, { kind = "varargs" }]`: func(*cell, string, *int, ...any) {},
		`, params = [{ kind = "string", variadic = true }]`:                                         func(*cell, ...string) {},
		``: func(*cell, *int) {},
	} {
		assert.Contains(t, newBench(t, fn).config("libcell.so"), "test = { method_id = 1"+want+" }\n")
	}
}

func TestGenerateKeepsWhatItDidNotWrite(t *testing.T) {
	b, dir := newBench(t, count), t.TempDir()
	require.NoError(t, b.generate(dir, "libcell.so"))
	require.NoError(t, b.generate(dir, "libcell.so"))
	path := filepath.Join(dir, "nyash.toml")
	require.NoError(t, os.WriteFile(path, []byte("# mine"), 0o600))
	assert.ErrorContains(t, b.generate(dir, "libcell.so"), "nyash.toml was not generated")
	kept, _ := os.ReadFile(path)
	assert.Equal(t, "# mine", string(kept))
}
