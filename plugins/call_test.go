//go:build unix

package plugins_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestValuesComeBackUnchanged(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.create("Probe")
		all := []any{nil, true, -7, int64(math.MinInt64), 1.0, math.Inf(-1), "", "né\x00", []byte{0, 255}, strings.Repeat("x", 65535)}
		for _, v := range values(t, all) {
			assert.True(t, v.Equal(r.call(p, "echo", v)), "%.40s", v)
		}
		assert.True(t, tnkvalue.List(values(t, all)...).Equal(r.call(p, "echo", all...)))
		assert.Equal(t, "None", r.shows(p, "echo"))
	})
}

func TestWhatTLVCannotHoldIsRefused(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.create("Probe")
		err := r.fails(p, "inc", 1, make([]byte, 65536))
		assert.ErrorIs(t, err, plugins.ErrValueTooLarge)
		assert.ErrorContains(t, err, "Probe.inc: invalid arguments: argument 2")
		assert.ErrorIs(t, r.fails(p, "inc", []int{1}), tnkvalue.ErrTypeMismatch)
		assert.ErrorIs(t, r.fails(p, "inc", uint64(math.MaxUint64)), tnkvalue.ErrTypeMismatch)
		assert.ErrorIs(t, r.fails(tnkvalue.Int(1), "inc"), tnkvalue.ErrTypeMismatch)
		assert.Equal(t, "1", r.shows(p, "inc"), "no refused call ran")
	})
}

func TestEachCodeHasItsError(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.create("Probe")
		for code, want := range map[int]error{
			-1: plugins.ErrShortBuffer, -2: plugins.ErrInvalidType, -3: plugins.ErrInvalidMethod,
			-4: plugins.ErrInvalidArgs, -5: plugins.ErrPlugin, -8: plugins.ErrInvalidHandle,
		} {
			err := r.fails(p, "code", code)
			assert.ErrorIs(t, err, want)
			var failure *plugins.Error
			require.ErrorAs(t, err, &failure)
			assert.Equal(t, code, failure.Code)
		}
		assert.EqualError(t, r.fails(p, "code", -99), "Probe.code: unknown code -99")
		assert.ErrorContains(t, r.fails(p, "nope"), `Probe has no method "nope"; it has bare, big,`)
		_, err := r.New(t.Context(), "Nope")
		assert.ErrorIs(t, err, plugins.ErrInvalidType)
	})
}

func TestNoCallRunsTwice(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.create("Probe")
		data, _ := r.call(p, "big", 65535).Bytes()
		assert.Len(t, data, 65535)
		assert.Equal(t, "1", r.shows(p, "runs"))
		for _, size := range []int{65536, 70000, 4<<20 - 8} {
			assert.ErrorIs(t, r.fails(p, "big", size), plugins.ErrValueTooLarge, "a size that wraps is not cut")
			assert.Equal(t, "1", r.shows(p, "runs"))
		}
		assert.ErrorIs(t, r.fails(p, "big", 5<<20), plugins.ErrShortBuffer)
		assert.Equal(t, "1", r.shows(p, "runs"))
		assert.Equal(t, "1", r.shows(p, "shy"), "a plugin that insists on two phases gets them")
	})
}

func TestOddResults(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.create("Probe")
		r.call(p, "inc")
		assert.Equal(t, "None", r.shows(p, "silent"), "the last result must not show through")
		assert.Equal(t, tnkvalue.String("bare"), r.call(p, "bare"))
		assert.ErrorIs(t, r.fails(p, "lie"), plugins.ErrABI)
		for result, want := range map[string]string{
			"":                                 "None",
			"\x01\x00\x00\x00":                 "None",
			"\x01\x00\x01\x00\x09\x00\x00\x00": "None",
			"\x01\x00\x01\x00\x01\x00\x01\x00\x01junk":         "True",
			"\x01\x00\x01\x00\x04\x00\x04\x00\x00\x00\xc0\x3f": "1.5",
		} {
			assert.Equal(t, want, r.shows(p, "reply", []byte(result)), "%q", result)
		}
		for _, result := range []string{"\x01", "\x02\x00\x00\x00", "\x01\x00\x01\x00\x14\x00\x00\x00", "\x01\x00\x01\x00\x06\x00\x09\x00a"} {
			assert.ErrorIs(t, r.fails(p, "reply", []byte(result)), plugins.ErrABI, "%q", result)
		}
		hostHandle := []byte("\x01\x00\x01\x00\x09\x00\x08\x00\x2a\x00\x00\x00\x00\x00\x00\x01")
		assert.Equal(t, tnkvalue.Bytes(hostHandle), r.call(p, "dump", r.call(p, "reply", hostHandle)))
	})
}

func TestOneThreadMakesEveryCall(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		shared := r.create("Probe")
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
		assert.Equal(t, "321", r.shows(shared, "inc"))
		assert.Equal(t, "0", r.shows(shared, "strays"))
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
	assert.Equal(t, []int{2, 3}, tags(v1.call(v1.create("Probe"), "dump", 1, 1<<31)))
	assert.Equal(t, []int{3, 3}, tags(v2.call(v2.create("Probe"), "dump", 1, 1<<31)))

	r := open(t, describe(habits(t)), plugins.WithArgs("Probe", "dump", "i32", "f32"))
	assert.Equal(t, []int{2, 4}, tags(r.call(r.create("Probe"), "dump", 1, 2)))
	_, err := plugins.Open(t.Context(), write(t, describe(habits(t))), plugins.WithArgs("Probe", "dump", "i16"))
	assert.ErrorContains(t, err, `got the kind "i16"`)
}

func TestDeclarations(t *testing.T) {
	r := open(t, fmt.Sprintf(`
[libraries.habits]
path = %q
boxes = ["Probe"]
[libraries.habits.Probe]
type_id = 1
[libraries.habits.Probe.methods]
typed = { method_id = 3, args = ["any", { kind = "int" }, { kind = "i64" }, { kind = "f64" }, { kind = "box", category = "plugin" }] }
loose = { method_id = 2, args = [{ type = "string", optional = true }, { type = "bytes" }, { type = "string", default = "r" }] }
many = { method_id = 2, args = ["first", { type = "varargs" }] }
result = { method_id = 2, returns_result = true }
text = { method_id = 2, returns_result = true, returns = { type = "string" } }
boxed = { method_id = 2, returns = { type = "box" } }
code = { method_id = 5, returns_result = true }
`, habits(t)))
	p := r.create("Probe")
	assert.Equal(t, []int{1, 2, 3, 5, 8}, tags(r.call(p, "typed", true, 1, 2.0, 3, p)))
	assert.ErrorContains(t, r.fails(p, "typed", 1), "got 1, want 5")
	assert.ErrorContains(t, r.fails(p, "typed", 0, 1<<31, 0, 0, p), "argument 2: type mismatch: got the int 2147483648, want i32")
	assert.ErrorContains(t, r.fails(p, "typed", 0, 0, 2.5, 0, p), "argument 3")
	assert.ErrorContains(t, r.fails(p, "typed", 0, 0, 0, 0, "p"), "want box")

	list := func(items ...any) string { return tnkvalue.List(values(t, items)...).String() }
	assert.Equal(t, list([]byte("a"), "r"), r.shows(p, "loose", "a"))
	assert.Equal(t, list("a", []byte("b"), "r"), r.shows(p, "loose", "a", "b"))
	assert.Equal(t, list("a", []byte("b"), "c"), r.shows(p, "loose", "a", "b", "c"))
	assert.ErrorContains(t, r.fails(p, "loose"), "got 0, want 1 to 3")
	assert.Equal(t, list(1, 2, 3), r.shows(p, "many", 1, 2, 3))
	assert.ErrorContains(t, r.fails(p, "many"), "want at least 1")

	assert.Equal(t, "1", r.shows(p, "result", 1))
	assert.Equal(t, tnkvalue.String("fine"), r.call(p, "text", "fine"))
	assert.Equal(t, &plugins.Error{Box: "Probe", Method: "result", Message: "no", Result: true}, r.fails(p, "result", []byte("no")))
	assert.Equal(t, &plugins.Error{Box: "Probe", Method: "code", Code: -5, Result: true}, r.fails(p, "code", -5))
	assert.EqualError(t, r.fails(p, "boxed", "refused"), "Probe.boxed: plugin error: refused")
}
