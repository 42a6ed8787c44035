package main

import (
	"fmt"
	"os"
	"path/filepath"

	lua "github.com/yuin/gopher-lua"
	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() { suites["engines"] = benchEngines }

// An algorithm is one function, with the same name in every language, and the call that is timed.
type algorithm struct {
	title, name string
	arg, want   int64
}

var algorithms = []algorithm{
	{"Integer loop, 300,000 turns", "mix", 300_000, 78_778},
	{"Recursive `fib(25)`", "fib", 25, 75_025},
	{"Sieve up to 200,000", "sieve", 200_000, 17_984},
}

// An interpreter calls an algorithm.
type interpreter struct {
	name string
	pids []int
	call func(function string, arg int64) (int64, error)
}

func benchEngines(r *run) error {
	var all []interpreter
	for _, start := range []func() (interpreter, error){
		func() (interpreter, error) { return r.nyash("Core-13", engines.Core13) },
		func() (interpreter, error) { return r.nyash("Loop", engines.Loop) },
		r.cpython, r.starlark, r.lua,
	} {
		in, err := start()
		if err != nil {
			return err
		}
		all = append(all, in)
	}
	for _, a := range algorithms {
		var contenders []contender
		for _, in := range all {
			contenders = append(contenders, contender{name: in.name, pids: in.pids, op: func() error {
				got, err := in.call(a.name, a.arg)
				return expect(a.want, got, err)
			}})
		}
		f, err := r.compare(a.title, contenders...)
		if err != nil {
			return err
		}
		for ours := range 2 {
			for theirs, bound := range []float64{1, 1.5, 1.5} {
				name := fmt.Sprintf("`%s`: speed of %s / %s", a.name, all[ours].name, all[2+theirs].name)
				r.faster(name, bound, f[ours].median, f[2+theirs].median)
			}
		}
	}
	return nil
}

// nyash calls an engine in this process, through the protocol.
func (r *run) nyash(name string, form engines.IR) (interpreter, error) {
	client, err := engines.InProcess(engines.Config{IR: form})
	if err != nil {
		return interpreter{}, err
	}
	r.later(client.Close)
	module, err := client.Load(r.ctx, form, []byte(algorithmsInMIR))
	return interpreter{name: name, call: func(function string, arg int64) (int64, error) {
		result, err := module.Call(r.ctx, function, arg)
		if err != nil {
			return 0, err
		}
		return tnkvalue.As[int64](result.Value)
	}}, err
}

func (r *run) cpython() (interpreter, error) {
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return interpreter{}, err
	}
	r.later(func() error { return os.RemoveAll(dir) })
	if err := os.WriteFile(filepath.Join(dir, "algorithms.py"), []byte(algorithmsInPython), 0o600); err != nil {
		return interpreter{}, err
	}
	py, err := r.python(bridge.WithImportPath(dir))
	return interpreter{"CPython " + py.Python, []int{py.PID}, func(function string, arg int64) (int64, error) {
		return bridge.CallAs[int64](r.ctx, py.Bridge, "algorithms."+function, arg)
	}}, err
}

func (r *run) starlark() (interpreter, error) {
	thread := &starlark.Thread{}
	globals, err := starlark.ExecFileOptions(&syntax.FileOptions{Recursion: true}, thread, "algorithms.star", algorithmsInPython, nil)
	return interpreter{name: "starlark-go", call: func(function string, arg int64) (n int64, _ error) {
		result, err := starlark.Call(thread, globals[function], starlark.Tuple{starlark.MakeInt64(arg)}, nil)
		if err == nil {
			err = starlark.AsInt(result, &n)
		}
		return n, err
	}}, err
}

func (r *run) lua() (interpreter, error) {
	state := lua.NewState()
	r.later(func() error {
		state.Close()
		return nil
	})
	return interpreter{name: "gopher-lua", call: func(function string, arg int64) (int64, error) {
		if err := state.CallByParam(lua.P{Fn: state.GetGlobal(function), NRet: 1, Protect: true}, lua.LNumber(arg)); err != nil {
			return 0, err
		}
		defer state.Pop(1)
		return state.ToInt64(-1), nil
	}}, state.DoString(algorithmsInLua)
}
