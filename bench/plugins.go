//go:build unix

package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() { suites["plugins"] = benchPlugins }

// The plugin has one method, which adds 1 to an i64.
const pluginSource = `
#include <stdint.h>
#include <string.h>
int32_t successor(uint32_t id, uint32_t method, const uint8_t *args, size_t size, uint8_t *out, size_t *len) {
	if (method == 0) return memset(out, 1, *len = 4), 0;
	if (method != 1) return -3;
	if (size != 16 || args[4] != 3) return -4;
	if (*len < 16) return *len = 16, -1;
	int64_t n;
	memcpy(&n, args + 8, 8), n++;
	memmove(out, args, 8), memcpy(out + 8, &n, 8), *len = 16;
	return 0;
}
const struct { uint32_t tag; uint16_t version, size; const void *name, *resolve, *invoke; uint64_t capabilities; }
	nyash_typebox_NumberBox = {0x54594258, 1, 40, "NumberBox", 0, successor, 0};
`

const pluginConfig = `
[libraries."libnumber.so"]
boxes = ["NumberBox"]
NumberBox = { type_id = 1, methods = { successor.method_id = 1 } }
`

func benchPlugins(r *run) error {
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return err
	}
	r.later(func() error { return os.RemoveAll(dir) })
	library := filepath.Join(dir, "libnumber.so")
	cc := exec.Command("cc", "-O2", "-shared", "-fPIC", "-o", library, "-xc", "-")
	cc.Stdin = strings.NewReader(pluginSource)
	if output, err := cc.CombinedOutput(); err != nil {
		return fmt.Errorf("cc: %w\n%s", err, output)
	}
	if err := os.WriteFile(filepath.Join(dir, "nyash.toml"), []byte(pluginConfig), 0o600); err != nil {
		return err
	}
	bare, err := barePluginCalls(library, 10_000)
	if err != nil {
		return err
	}
	s, box, err := r.pluginBox(dir)
	if err != nil {
		return err
	}
	isolated, isolatedBox, err := r.pluginBox(dir, plugins.WithIsolation())
	if err != nil {
		return err
	}
	sequence := contender{name: "in a `Sequence` of 10,000", per: 10_000, op: func() error {
		return s.Sequence(r.ctx, "NumberBox", func(q *plugins.Sequence) error {
			return countUp(10_000, func(n tnkvalue.Value) (tnkvalue.Value, error) { return q.Call(box, "successor", n) })
		})
	}}
	single := func(name string, s *plugins.Session, box tnkvalue.Value) contender {
		return contender{name: name, per: 100, op: func() error {
			return countUp(100, func(n tnkvalue.Value) (tnkvalue.Value, error) { return s.Call(r.ctx, box, "successor", n) })
		}}
	}
	f, err := r.compare("One plugin call", bare, sequence, single("`Session.Call`", s, box), single("`Session.Call`, isolated", isolated, isolatedBox))
	if err != nil {
		return err
	}
	r.atMost("plugin call in a sequence / bare purego call", 3, f[1].median, f[0].median)
	return nil
}

func (r *run) pluginBox(config string, opts ...plugins.Option) (*plugins.Session, tnkvalue.Value, error) {
	host, err := plugins.Open(r.ctx, config, opts...)
	if err != nil {
		return nil, tnkvalue.None(), err
	}
	r.later(host.Close)
	s := host.NewSession()
	box, err := s.New(r.ctx, "NumberBox")
	return s, box, err
}

// countUp feeds each result to the next call.
func countUp(calls int, successor func(tnkvalue.Value) (tnkvalue.Value, error)) (err error) {
	v := tnkvalue.Int(0)
	for i := 0; i < calls && err == nil; i++ {
		v, err = successor(v)
	}
	n, _ := v.Int()
	return expect(int64(calls), n, err)
}

// barePluginCalls uses SyscallN, which is cheaper than RegisterFunc, on buffers that are ready.
func barePluginCalls(library string, calls int) (contender, error) {
	handle, err := purego.Dlopen(library, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return contender{}, err
	}
	successor, err := purego.Dlsym(handle, "successor")
	list, length := make([]byte, 16), new(uintptr)
	return contender{name: "bare `purego.SyscallN`", per: calls, op: func() error {
		copy(list, "\x01\x00\x01\x00\x03\x00\x08\x00\x00\x00\x00\x00\x00\x00\x00\x00")
		for range calls {
			*length = 16
			_, _, _ = purego.SyscallN(successor, 1, 1, uintptr(unsafe.Pointer(&list[0])), 16,
				uintptr(unsafe.Pointer(&list[0])), uintptr(unsafe.Pointer(length)))
		}
		return expect(uint64(calls), binary.LittleEndian.Uint64(list[8:]), nil)
	}}, err
}
