// Package pybox offers Python as the Nyash boxes PyRuntimeBox and PyObjectBox,
// with the ids of Nyash's own Python plugin. Python runs in a worker of package
// bridge, so the boxes work from any thread and outlive its crash.
package pybox

import (
	"context"
	"errors"
	"maps"
	"os"
	"strings"
	"sync"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/plugins/export"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// Boxes returns both boxes, for [export.Register]. They share one worker, which
// the first birth starts with opts, and which lasts until the plugin shuts down.
//
// Results are handles. If NYASH_PY_AUTODECODE is 1, a bool, int, float, str or
// bytes that TLV can hold comes back as a value.
func Boxes(opts ...bridge.Option) []export.Box {
	py := &python{options: opts, autodecode: os.Getenv("NYASH_PY_AUTODECODE") == "1"}
	return []export.Box{
		{Name: "PyRuntimeBox", TypeID: 40, New: py.newRuntime, Shutdown: py.stop, Methods: bothForms(
			export.Method{ID: 1, Name: "eval", Func: (*runtime).eval},
			export.Method{ID: 2, Name: "import", Func: (*runtime).importModule},
		)},
		{Name: "PyObjectBox", TypeID: 41, Methods: append(bothForms(
			export.Method{ID: 1, Name: "getattr", Aliases: []string{"getAttr"}, Func: (*object).getattr},
			export.Method{ID: 2, Name: "call", Func: (*object).call},
			export.Method{ID: 5, Name: "callKw", Aliases: []string{"callKW", "call_kw"}, Func: (*object).callKw},
		), export.Method{ID: 3, Name: "str", Aliases: []string{"toString"}, Func: (*object).str})},
	}
}

// bothForms returns each method as one that gives an exception as a string, and
// as one with an R after its name and 10 more in its id, which fails.
func bothForms(methods ...export.Method) (both []export.Method) {
	for _, m := range methods {
		m.ErrorAsText = true
		both = append(both, m, export.Method{ID: m.ID + 10, Name: m.Name + "R", Func: m.Func, ReturnsResult: true})
	}
	return both
}

// The ABI has no way to cancel a call.
var ctx = context.Background()

// python is what all runtimes share.
type python struct {
	options    []bridge.Option
	autodecode bool

	mu     sync.Mutex
	bridge *bridge.Bridge
	// globals are the modules that import has bound, by name and not by handle, so that they survive a crash.
	globals map[string]tnkvalue.Value
}

type runtime struct {
	*python
	worker *bridge.Bridge
}

func (py *python) newRuntime() (*runtime, error) {
	py.mu.Lock()
	defer py.mu.Unlock()
	if py.bridge == nil {
		started, err := bridge.Start(ctx, py.options...)
		if err != nil {
			return nil, err
		}
		py.bridge, py.globals = started, map[string]tnkvalue.Value{}
	}
	return &runtime{py, py.bridge}, nil
}

func (py *python) stop() {
	py.mu.Lock()
	defer py.mu.Unlock()
	if py.bridge != nil {
		_ = py.bridge.Close()
		py.bridge = nil
	}
}

// eval evaluates an expression, by default that of NYASH_PY_EVAL_CODE.
func (r *runtime) eval(code *string) (any, error) {
	expression, ok := os.LookupEnv("NYASH_PY_EVAL_CODE")
	if code != nil {
		expression = *code
	} else if !ok {
		return nil, errors.New("eval needs an expression, as its argument or in NYASH_PY_EVAL_CODE")
	}
	r.mu.Lock()
	globals := maps.Clone(r.globals)
	r.mu.Unlock()
	return r.result(r.worker.Call(ctx, "eval", expression, globals))
}

// importModule returns a module, and binds its first name for eval as the import statement would.
func (r *runtime) importModule(name string) (any, error) {
	module, err := r.worker.Import(ctx, name)
	if err == nil {
		first, _, _ := strings.Cut(name, ".")
		r.mu.Lock()
		r.globals[first] = tnkvalue.Module(first)
		r.mu.Unlock()
	}
	return r.result(module, err)
}
