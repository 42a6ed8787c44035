//go:build unix

package plugins_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/plugins/internal/plugintest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestValuesComeBackUnchanged(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		all := []any{nil, true, -7, int64(math.MinInt64), 1.0, math.Inf(-1), "", "né\x00", []byte{0, 255}, strings.Repeat("x", 65535)}
		for _, v := range r.Values(all...) {
			assert.True(t, v.Equal(r.Do(p, "echo", v)), "%.40s", v)
		}
		assert.True(t, tnkvalue.List(r.Values(all...)...).Equal(r.Do(p, "echo", all...)))
		assert.Equal(t, "None", r.Shows(p, "echo"))
	})
}

func TestWhatTLVCannotHoldIsRefused(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		err := r.Fails(p, "inc", 1, make([]byte, 65536))
		assert.ErrorIs(t, err, plugins.ErrValueTooLarge)
		assert.ErrorContains(t, err, "Probe.inc: invalid arguments: argument 2")
		assert.ErrorIs(t, r.Fails(p, "inc", []int{1}), tnkvalue.ErrTypeMismatch)
		assert.ErrorIs(t, r.Fails(p, "inc", uint64(math.MaxUint64)), tnkvalue.ErrTypeMismatch)
		assert.ErrorIs(t, r.Fails(tnkvalue.Int(1), "inc"), tnkvalue.ErrTypeMismatch)
		assert.Equal(t, "1", r.Shows(p, "inc"), "no refused call ran")
	})
}

func TestEachCodeHasItsError(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		for code, want := range map[int]error{
			-1: plugins.ErrShortBuffer, -2: plugins.ErrInvalidType, -3: plugins.ErrInvalidMethod,
			-4: plugins.ErrInvalidArgs, -5: plugins.ErrPlugin, -8: plugins.ErrInvalidHandle,
		} {
			err := r.Fails(p, "code", code)
			assert.ErrorIs(t, err, want)
			var failure *plugins.Error
			require.ErrorAs(t, err, &failure)
			assert.Equal(t, code, failure.Code)
		}
		assert.EqualError(t, r.Fails(p, "code", -99), "Probe.code: unknown code -99")
		assert.ErrorContains(t, r.Fails(p, "nope"), `Probe has no method "nope"; it has bare, big,`)
		_, err := r.New(t.Context(), "Nope")
		assert.ErrorIs(t, err, plugins.ErrInvalidType)
	})
}

func TestNoCallRunsTwice(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		data, _ := r.Do(p, "big", 65535).Bytes()
		assert.Len(t, data, 65535)
		assert.Equal(t, "1", r.Shows(p, "runs"))
		for _, size := range []int{65536, 70000, 4<<20 - 8} {
			assert.ErrorIs(t, r.Fails(p, "big", size), plugins.ErrValueTooLarge, "a size that wraps is not cut")
			assert.Equal(t, "1", r.Shows(p, "runs"))
		}
		assert.ErrorIs(t, r.Fails(p, "code", -1), plugins.ErrShortBuffer)
		assert.Equal(t, "1", r.Shows(p, "runs"), "a -1 that asks for no size")
		assert.Equal(t, "1", r.Shows(p, "shy"), "a plugin that insists on two phases gets them")
	})
}

func TestAPluginGetsTheBufferThatItAsksFor(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		list := r.Do(p, "entries", 100)
		require.Equal(t, 100, list.Len())
		for i := range 100 {
			data, _ := list.Index(i).Bytes()
			require.True(t, bytes.Equal(bytes.Repeat([]byte{byte(i)}, 65535), data), "entry %d", i)
		}
		assert.Equal(t, "2", r.Shows(p, "runs"))

		assert.Equal(t, "4", r.Shows(p, "greedy", 3), "a result that grows between calls")
		r.Do(p, "runs")
		assert.ErrorIs(t, r.Fails(p, "greedy", 1000), plugins.ErrShortBuffer)
		assert.Equal(t, "4", r.Shows(p, "runs"))

		err := r.Fails(p, "entries", 20000)
		assert.ErrorIs(t, err, plugins.ErrShortBuffer)
		assert.ErrorContains(t, err, "the limit is 1073741824 bytes")
		assert.Equal(t, "1", r.Shows(p, "runs"))
		assert.ErrorIs(t, r.Fails(p, "big", 5<<20), plugins.ErrValueTooLarge, "one value still has a size of 16 bits")
	})
}

func TestStaticCalls(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		static := func(box, method string, args ...any) (tnkvalue.Value, error) {
			return r.CallStatic(t.Context(), box, method, r.Values(args...)...)
		}
		id, err := static("NoBirth", "who")
		require.NoError(t, err)
		assert.Equal(t, tnkvalue.Int(0), id)
		assert.Empty(t, r.journal())

		made, err := static("NoBirth", "spawn", 0)
		require.NoError(t, err)
		assert.Equal(t, "1", r.Shows(made, "inc"))
		require.NoError(t, r.Release(made))
		assert.Equal(t, "birth:1 fini:1", r.journal())

		for _, method := range []string{"birth", "fini", "nope"} {
			_, err = static("Probe", method)
			assert.ErrorIs(t, err, plugins.ErrInvalidMethod)
		}
		_, err = static("Nope", "who")
		assert.ErrorIs(t, err, plugins.ErrInvalidType)
		require.NoError(t, r.Close())
		_, err = static("Probe", "who")
		assert.ErrorIs(t, err, plugins.ErrClosed)
	})
}

// openProbe opens the test plugin with these lines as the methods of its one box.
func openProbe(t *testing.T, methods string) *rig {
	t.Helper()
	return open(t, fmt.Sprintf(`
[libraries.habits]
path = %q
boxes = ["Probe"]
[libraries.habits.Probe]
type_id = 1
[libraries.habits.Probe.methods]
`, habits(t))+methods)
}

func TestWordsAreTextWhereTextIsDeclared(t *testing.T) {
	r := openProbe(t, `
birth = { method_id = 0, args = [{ kind = "string" }] }
pair = { method_id = 2, args = [{ kind = "bytes" }, "other"] }
loose = { method_id = 2, args = [{ type = "i64", optional = true }, { type = "string" }] }
rest = { method_id = 2, args = [], params = [{ kind = "i32" }, { kind = "string", variadic = true }] }
`)
	for line, want := range map[string][]any{
		`birth 2024`: {"2024"}, `birth {"a":1}`: {`{"a":1}`}, `birth null`: {"null"}, `birth true`: {"true"},
		`birth 1.50`: {"1.50"}, `birth 1e999`: {"1e999"}, `birth "a\n"`: {"a\n"}, `birth "a`: {`"a`},
		`pair 1 2`: {"1", 2}, `pair 1 [2]`: {"1", "[2]"}, `loose 1`: {"1"}, `loose 1 2`: {1, "2"}, `rest 1 2 [3]`: {1, "2", "[3]"}, `echo 1 a`: {1, "a"},
	} {
		words := strings.Fields(line)
		args, err := r.Host.ParseArgs("Probe", words[0], words[1:]...)
		require.NoError(t, err, line)
		assert.Equal(t, tnkvalue.List(r.Values(want...)...).String(), tnkvalue.List(args...).String(), line)
	}
	_, err := r.Host.ParseArgs("Probe", "pair", "1")
	assert.EqualError(t, err, "Probe.pair: invalid arguments: got 1, want 2")

	p := r.Create("Probe", "")
	assert.Equal(t, "[None, 'a']", strings.ReplaceAll(r.Shows(p, "loose", nil, "a"), `"`, "'"))
	assert.ErrorContains(t, r.Fails(p, "rest", 1, "a", 2), "argument 3: type mismatch: got the int 2, want string")
}

func TestMethodsWithoutIDs(t *testing.T) {
	const manifest = `
[Probe]
type_id = 1
methods.inc.returns = { type = "i64" }
methods.echo.returns = { type = "string" }
methods.absent.returns = { type = "i64" }
[Unrelated]
type_id = 9
methods.get.returns = { type = "i64" }
`
	for abi, want := range map[string][]plugins.Method{
		"-DV2": {{Name: "inc", ID: 1}, {Name: "echo", ID: 2, ReturnsResult: true}},
		"-DV1": {{Name: "echo", ID: 2, ReturnsResult: true}},
	} {
		config := write(t, fmt.Sprintf("[libraries.habits]\npath = %q\nboxes = ['Probe']\n"+
			"Probe.methods.echo = { method_id = 2, returns_result = true }", habits(t, abi)))
		require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(config), "nyash_box.toml"), []byte(manifest), 0o600))
		var warnings []string
		d := plugintest.Open(t, config, plugins.WithWarnings(func(text string) { warnings = append(warnings, text) }))
		assert.Equal(t, want, d.Host.Boxes()[0].Methods)
		require.Len(t, warnings, 3-len(want))
		assert.Contains(t, warnings[0], "Probe.absent is skipped: neither the configuration nor the plugin gives its id")
		p := d.Create("Probe")
		assert.Equal(t, "fine", d.Shows(p, "echo", "fine"), "the manifest says that text is no error")
		assert.ErrorIs(t, d.Fails(p, "absent"), plugins.ErrInvalidMethod)
	}
}

func TestOddResults(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		r.Do(p, "inc")
		assert.Equal(t, "None", r.Shows(p, "silent"), "the last result must not show through")
		assert.Equal(t, tnkvalue.String("bare"), r.Do(p, "bare"))
		assert.ErrorIs(t, r.Fails(p, "lie"), plugins.ErrABI)
		for result, want := range map[string]string{
			"":                                 "None",
			"\x01\x00\x00\x00":                 "None",
			"\x01\x00\x01\x00\x09\x00\x00\x00": "None",
			"\x01\x00\x01\x00\x01\x00\x01\x00\x01junk":         "True",
			"\x01\x00\x01\x00\x04\x00\x04\x00\x00\x00\xc0\x3f": "1.5",
		} {
			assert.Equal(t, want, r.Shows(p, "reply", []byte(result)), "%q", result)
		}
		for _, result := range []string{"\x01", "\x02\x00\x00\x00", "\x01\x00\x01\x00\x14\x00\x00\x00", "\x01\x00\x01\x00\x06\x00\x09\x00a"} {
			assert.ErrorIs(t, r.Fails(p, "reply", []byte(result)), plugins.ErrABI, "%q", result)
		}
		hostHandle := []byte("\x01\x00\x01\x00\x09\x00\x08\x00\x2a\x00\x00\x00\x00\x00\x00\x01")
		assert.Equal(t, tnkvalue.Bytes(hostHandle), r.Do(p, "dump", r.Do(p, "reply", hostHandle)))
	})
}

func TestOneThreadMakesEveryCall(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		shared := r.Create("Probe")
		var group sync.WaitGroup
		for g := range 16 {
			group.Go(func() {
				own, err := r.New(t.Context(), "Probe")
				assert.NoError(t, err)
				for i := range 20 {
					want := tnkvalue.String(fmt.Sprint(g, i))
					got, err := r.Call(t.Context(), own, "echo", want)
					assert.NoError(t, err)
					assert.Equal(t, want, got)
					_, err = r.Call(t.Context(), shared, "inc")
					assert.NoError(t, err)
				}
				assert.NoError(t, r.Release(own))
			})
		}
		group.Wait()
		assert.Equal(t, "321", r.Shows(shared, "inc"))
		assert.Equal(t, "0", r.Shows(shared, "strays"))
	})
}

// tags returns the tags of the arguments that dump was given.
func tags(v tnkvalue.Value) (found []int) {
	data, _ := v.Bytes()
	for data = data[4:]; len(data) > 0; data = data[4+int(data[2]):] {
		found = append(found, int(data[0]))
	}
	return found
}

func TestIntegersHaveTheWidthOfTheABI(t *testing.T) {
	v1, v2 := open(t, describe(habits(t, "-DV1"))), open(t, describe(habits(t)))
	assert.Equal(t, []int{2, 3}, tags(v1.Do(v1.Create("Probe"), "dump", 1, 1<<31)))
	assert.Equal(t, []int{3, 3}, tags(v2.Do(v2.Create("Probe"), "dump", 1, 1<<31)))

	r := open(t, describe(habits(t)), plugins.WithArgs("Probe", "dump", "i32", "f32"))
	assert.Equal(t, []int{2, 4}, tags(r.Do(r.Create("Probe"), "dump", 1, 2)))
	_, err := plugins.Open(t.Context(), write(t, describe(habits(t))), plugins.WithArgs("Probe", "dump", "i16"))
	assert.ErrorContains(t, err, `got the kind "i16"`)
}

func TestDeclarations(t *testing.T) {
	r := openProbe(t, `
typed = { method_id = 3, args = ["any", { kind = "int" }, { kind = "i64" }, { kind = "f64" }, { kind = "box", category = "plugin" }] }
loose = { method_id = 2, args = [{ type = "string", optional = true }, { type = "bytes" }, { type = "string", default = "r" }] }
many = { method_id = 2, args = ["first", { type = "varargs" }] }
result = { method_id = 2, returns_result = true }
text = { method_id = 2, returns_result = true, returns = { type = "string" } }
boxed = { method_id = 2, returns = { type = "box" } }
code = { method_id = 5, returns_result = true }
`)
	p := r.Create("Probe")
	assert.Equal(t, []int{1, 2, 3, 5, 8}, tags(r.Do(p, "typed", true, 1, 2.0, 3, p)))
	assert.ErrorContains(t, r.Fails(p, "typed", 1), "got 1, want 5")
	assert.ErrorContains(t, r.Fails(p, "typed", 0, 1<<31, 0, 0, p), "argument 2: type mismatch: got the int 2147483648, want i32")
	assert.ErrorContains(t, r.Fails(p, "typed", 0, 0, 2.5, 0, p), "argument 3")
	assert.ErrorContains(t, r.Fails(p, "typed", 0, 0, 0, 0, "p"), "want box")

	list := func(items ...any) string { return tnkvalue.List(r.Values(items...)...).String() }
	assert.Equal(t, list([]byte("a"), "r"), r.Shows(p, "loose", "a"))
	assert.Equal(t, list("a", []byte("b"), "r"), r.Shows(p, "loose", "a", "b"))
	assert.Equal(t, list("a", []byte("b"), "c"), r.Shows(p, "loose", "a", "b", "c"))
	assert.ErrorContains(t, r.Fails(p, "loose"), "got 0, want 1 to 3")
	assert.Equal(t, list(1, 2, 3), r.Shows(p, "many", 1, 2, 3))
	assert.ErrorContains(t, r.Fails(p, "many"), "want at least 1")

	assert.Equal(t, "1", r.Shows(p, "result", 1))
	assert.Equal(t, tnkvalue.String("fine"), r.Do(p, "text", "fine"))
	assert.Equal(t, &plugins.Error{Box: "Probe", Method: "result", Message: "no", Result: true}, r.Fails(p, "result", []byte("no")))
	assert.Equal(t, &plugins.Error{Box: "Probe", Method: "code", Code: -5, Result: true}, r.Fails(p, "code", -5))
	assert.EqualError(t, r.Fails(p, "boxed", "refused"), "Probe.boxed: plugin error: refused")
}
