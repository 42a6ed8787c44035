//go:build linux || darwin

package inprocess

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/tnkbridge/tnkbridge/internal/backend"
	"github.com/tnkbridge/tnkbridge/internal/environment/cachedir"
	"github.com/tnkbridge/tnkbridge/python"
)

// vacateTime is how long a new worker waits for the last one to leave the interpreter.
const vacateTime = 2 * time.Second

// An interpreter is the one Python that this program has loaded.
type interpreter struct {
	installation
	api     api
	globals object

	vacant chan struct{} // holds a token while no worker is running
	tenant atomic.Pointer[guest]
	tasks  chan func()
}

// An object is a PyObject pointer.
type object uintptr

// api is what is used of the stable ABI, as of Python 3.10.
type api struct {
	utf8Mode       *int32
	setProgramName func(name *rune)
	isInitialized  func() int32
	initialize     func(signals int32)
	saveThread     func() uintptr
	restoreThread  func(state uintptr)
	compile        func(source, name string, start int32) object
	evaluate       func(code, globals, locals object) object
	newDict        func() object
	setItem        func(dict object, key string, value object) int32
	getBuiltins    func() object
	newView        func(memory *byte, size int, flags int32) object
	repr           func(object) object
	text           func(text object, size *int) string
	fetchError     func(kind, value, traceback *object)
	release        func(object)
}

var loaded struct {
	sync.Mutex
	*interpreter
	err error // of a start that cannot be undone
}

// load returns the program's interpreter, which must be the wanted one.
func load(wanted installation) (*interpreter, error) {
	loaded.Lock()
	defer loaded.Unlock()
	if loaded.interpreter == nil {
		py := &interpreter{installation: wanted, vacant: make(chan struct{}, 1), tasks: make(chan func(), 1)}
		if err := py.api.bind(wanted.library); err != nil {
			return nil, err
		}
		if py.api.isInitialized() != 0 {
			return nil, errors.New("something else in this program has already started Python")
		}
		started := make(chan error)
		go py.own(started)
		loaded.interpreter, loaded.err = py, <-started
	}
	if loaded.installation != wanted {
		return nil, fmt.Errorf("this program has loaded %s, and cannot load %s as well", loaded.executable, wanted.executable)
	}
	return loaded.interpreter, loaded.err
}

// bind makes the library's symbols global, since extension modules expect to find them in the program.
func (a *api) bind(path string) error {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_GLOBAL)
	if err != nil {
		return fmt.Errorf("load %s: %w", path, err)
	}
	for name, into := range map[string]any{
		"Py_UTF8Mode": &a.utf8Mode, "Py_SetProgramName": &a.setProgramName,
		"Py_IsInitialized": &a.isInitialized, "Py_InitializeEx": &a.initialize,
		"PyEval_SaveThread": &a.saveThread, "PyEval_RestoreThread": &a.restoreThread,
		"Py_CompileString": &a.compile, "PyEval_EvalCode": &a.evaluate, "PyEval_GetBuiltins": &a.getBuiltins,
		"PyDict_New": &a.newDict, "PyDict_SetItemString": &a.setItem, "PyMemoryView_FromMemory": &a.newView,
		"PyObject_Repr": &a.repr, "PyUnicode_AsUTF8AndSize": &a.text, "PyErr_Fetch": &a.fetchError, "Py_DecRef": &a.release,
	} {
		address, err := purego.Dlsym(library, name)
		if err != nil {
			return fmt.Errorf("load %s: %w", path, err)
		}
		if variable, ok := into.(**int32); ok {
			*variable = *(**int32)(unsafe.Pointer(&address))
		} else {
			purego.RegisterFunc(into, address)
		}
	}
	return nil
}

// own is Python's main thread, for as long as the program runs.
func (py *interpreter) own(started chan<- error) {
	runtime.LockOSThread()
	signals() // as they are without Python
	a := &py.api
	*a.utf8Mode = 1
	name := wide(py.executable) // from which Python finds its virtual environment
	defer runtime.KeepAlive(name)
	a.setProgramName(name)
	a.initialize(0)
	py.globals = a.newDict()
	a.setItem(py.globals, "__builtins__", a.getBuiltins())
	cache, _ := cachedir.Path("bytecode") // without one the worker merely starts slower
	err := py.run(noFaultHandler + python.Importer(cache) + "from tnkworker.launch.guest import Guest\nguest = Guest()\n")
	signals().mend()
	started <- err
	for {
		py.vacant <- struct{}{}
		state := a.saveThread()
		task := <-py.tasks
		a.restoreThread(state)
		signals().during(task)
	}
}

// reserve gives the caller the right, and the duty, to send one task.
func (py *interpreter) reserve(ctx context.Context) error {
	select {
	case <-py.vacant:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(vacateTime):
	}
	if g := py.tenant.Load(); g != nil && g.killed.Load() {
		return errors.New("the interpreter is still in a cancelled call, which cannot be killed in process")
	}
	return backend.Full(errors.New("the interpreter is serving another bridge, and a program has only one"))
}

// run runs statements, on the main thread.
func (py *interpreter) run(source string) error {
	const fileInput = 257
	a := &py.api
	if code := a.compile(source, "<tnkbridge>", fileInput); code != 0 {
		defer a.release(code)
		if result := a.evaluate(code, py.globals, py.globals); result != 0 {
			a.release(result)
			return nil
		}
	}
	var kind, value, traceback object
	a.fetchError(&kind, &value, &traceback)
	text := a.repr(value)
	defer func() {
		for _, o := range []object{kind, value, traceback, text} {
			a.release(o) // which accepts NULL
		}
	}()
	if text == 0 {
		return errors.New("the worker failed")
	}
	return fmt.Errorf("the worker failed: %s", a.text(text, nil))
}

// lend makes memory a global of the given name, on the main thread.
func (py *interpreter) lend(name string, memory []byte) {
	const writable = 0x200
	view := py.api.newView(&memory[0], len(memory), writable)
	py.api.setItem(py.globals, name, view)
	py.api.release(view)
}
