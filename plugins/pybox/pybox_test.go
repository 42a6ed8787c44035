//go:build unix

package pybox_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/plugins/internal/plugintest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const dir, library = "../../cmd/nyash-python-plugin", "libnyash_python_plugin.so"

func TestMain(m *testing.M) { plugintest.Main(m) }

type rig struct {
	*plugintest.Driver
	runtime tnkvalue.Value
}

func open(t *testing.T, env ...string) rig {
	t.Helper()
	d := plugintest.OpenGo(t, dir, library, plugins.WithEnv(env...))
	return rig{d, d.Create("PyRuntimeBox")}
}

func (r rig) from(module, name string) tnkvalue.Value {
	r.T.Helper()
	return r.Do(r.Do(r.runtime, "import", module), "getattr", name)
}

func TestAForeignHost(t *testing.T) { plugintest.Foreign(t, "python", plugintest.Go(t, dir, library)) }

func TestCalls(t *testing.T) {
	r := open(t)
	list := r.Do(r.from("builtins", "list"), "call")
	for _, item := range []any{nil, true, 42, 1.0, "a\x00", []byte{255}, r.Do(r.from("decimal", "Decimal"), "call", "0.10")} {
		r.Do(r.Do(list, "getAttr", "append"), "callR", item)
	}
	assert.Equal(t, `[None, True, 42, 1.0, 'a\x00', b'\xff', Decimal('0.10')]`, r.Shows(list, "toString"))

	dict := r.from("builtins", "dict")
	text := r.Do(r.from("builtins", "str"), "call", "x")
	assert.Equal(t, "{'a': 1, 'b': 'x'}", r.Shows(r.Do(dict, "callKw", "a", 1, "b", text), "str"))
	assert.Equal(t, "X", r.Shows(r.Do(r.Do(text, "getattr", "upper"), "call"), "str"))
	assert.ErrorContains(t, r.Fails(dict, "callKw", "a"), "pairs")
	assert.ErrorContains(t, r.Fails(dict, "callKw", 1, 2), "is a name")
	assert.ErrorContains(t, r.Fails(dict, "call", r.runtime), "only a PyObjectBox")
	assert.ErrorContains(t, r.Fails(r.Do(r.from("builtins", "bytes"), "call", 70000), "str"), "value too large")

	sqrt := r.from("math", "sqrt")
	assert.ErrorContains(t, r.Fails(sqrt, "call", -1), "PyObjectBox.call: plugin error: ValueError")
	assert.ErrorContains(t, r.Fails(sqrt, "callR", -1), "PyObjectBox.callR: plugin error: ValueError")
}

func TestThePolicyApplies(t *testing.T) {
	r := open(t)
	assert.ErrorContains(t, r.Fails(r.runtime, "eval", "1 + 1"), "security violation")
	assert.ErrorContains(t, r.Fails(r.Do(r.runtime, "import", "builtins"), "getattr", "exec"), "security violation")
	assert.ErrorContains(t, r.Fails(r.Do(r.runtime, "import", "math"), "getattr", "__loader__"), "security violation")

	r = open(t, "TNKBRIDGE_ALLOW_MODULES=math, json")
	r.Do(r.runtime, "import", "json")
	assert.ErrorContains(t, r.Fails(r.runtime, "importR", "os"), "security violation")
}

func TestEvalAndACrash(t *testing.T) {
	r := open(t, "TNKBRIDGE_ALLOW_NAMES=eval", "NYASH_PY_EVAL_CODE=6 * 7")
	assert.Equal(t, "42", r.Shows(r.Do(r.runtime, "eval"), "str"))
	old := r.Do(r.runtime, "import", "os.path")
	assert.Equal(t, "b", r.Shows(r.Do(r.runtime, "eval", "os.path.basename('a/b')"), "str"))
	assert.ErrorContains(t, r.Fails(r.runtime, "evalR", "x = 1"), "SyntaxError")

	assert.ErrorContains(t, r.Fails(r.runtime, "eval", "os._exit(9)"), "exit status 9")
	assert.ErrorIs(t, r.Fails(old, "getattr", "sep"), plugins.ErrInvalidHandle)
	assert.Equal(t, "/", r.Shows(r.Do(r.runtime, "eval", "os.sep"), "str"))
}

func TestNumPyWithAutodecode(t *testing.T) {
	r := open(t, "TNKBRIDGE_PACKAGES=numpy pandas", "NYASH_PY_AUTODECODE=1") // the environment of the bridge's tests
	array := r.Do(r.from("numpy", "arange"), "call", 10)
	assert.Equal(t, tnkvalue.Int(285), r.Do(r.from("numpy", "dot"), "call", array, array))
	assert.Equal(t, tnkvalue.String("int64"), r.Do(r.Do(array, "getattr", "dtype"), "getattrR", "name"))
	assert.Equal(t, "1267650600228229401496703205376", r.Shows(r.Do(r.from("builtins", "pow"), "call", 2, 100), "str"))
}

func TestAMissingPythonIsNamed(t *testing.T) {
	d := plugintest.OpenGo(t, dir, library, plugins.WithEnv("TNKBRIDGE_PYTHON=/no/such/python"))
	_, err := d.New(t.Context(), "PyRuntimeBox")
	assert.ErrorContains(t, err, "/no/such/python")
}
