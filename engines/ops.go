package engines

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
	"github.com/tnkbridge/tnkbridge/engines/internal/vm"
	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/internal/rawjson"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const (
	formatJSON = "json"
	formatBin  = "bin"

	defaultFlush = 50 * time.Millisecond
)

// ops return the further members of their replies.
var ops = map[string]func(*server, *request) ([]byte, error){
	"load_module": (*server).loadModule,
	"call":        (*server).call,
	"trace_sub":   (*server).traceSub,
	"unload":      (*server).unload,
	"ping":        (*server).ping,
}

type loaded struct {
	*vm.Program
	size int
}

func (s *server) dispatch(r *request) (members []byte, err error) {
	defer func() {
		if p := recover(); p != nil {
			members, err = nil, fault.New(fault.Internal, "%s failed inside the engine: %v", r.op, p)
		}
	}()
	switch op := ops[r.op]; {
	case r.refusal != nil:
		return nil, r.refusal
	case r.ctx.Err() != nil:
		return nil, errCancelled
	case op == nil:
		return nil, badKey("op", "load_module, call, trace_sub, unload, ping or cancel", r.body.Get("op"))
	default:
		return op(s, r)
	}
}

func badKey(key, want string, got rawjson.Value) error {
	message := fmt.Sprintf("%q must be %s, got %s", key, want, got)
	return &fault.Error{Code: fault.Schema, Message: message, Data: map[string]any{"key": key}}
}

func (r *request) text(key string) (string, error) {
	v := r.body.Get(key)
	if text, ok := v.Text(); ok {
		return text, nil
	}
	return "", badKey(key, "a string", v)
}

// choice returns an optional member that is one of two words.
func (r *request) choice(key, a, b string) (string, error) {
	v := r.body.Get(key)
	if word, _ := v.Text(); v == nil || word == a || word == b {
		return word, nil
	}
	return "", badKey(key, a+" or "+b, v)
}

// duration returns an optional member that counts milliseconds.
func (r *request) duration(key string, absent time.Duration) (time.Duration, error) {
	v := r.body.Get(key)
	if v == nil {
		return absent, nil
	}
	ms, err := strconv.ParseFloat(string(v), 64)
	if err != nil || ms < 0 {
		return 0, badKey(key, "a number of milliseconds", v)
	}
	return time.Duration(math.Ceil(min(ms, 1e12) * float64(time.Millisecond))), nil
}

func (s *server) ping(*request) ([]byte, error) {
	members := fmt.Appendf(nil, `,"now":%d`, time.Now().Unix())
	if s.IR != "" {
		members = fmt.Appendf(members, `,"ir":%q`, s.IR)
	}
	return members, nil
}

// content returns the module that a request carries.
func (r *request) content() ([]byte, error) {
	v := r.body.Get("bytes")
	if v.IsObject() {
		return v, nil
	}
	text, ok := v.Text()
	if strings.HasPrefix(strings.TrimLeft(text, "\ufeff \t\r\n"), "{") {
		return []byte(text), nil
	}
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=\r\n"))
	if !ok || err != nil {
		return nil, badKey("bytes", "a module as JSON text or in base64", v)
	}
	return data, nil
}

func (s *server) loadModule(r *request) ([]byte, error) {
	form, formErr := r.choice("ir", ir.Core13, ir.Loop)
	format, formatErr := r.choice("format", formatJSON, formatBin)
	data, dataErr := r.content()
	switch err := cmp.Or(formErr, formatErr, dataErr); {
	case err != nil:
		return nil, err
	case s.IR != "" && form != "" && IR(form) != s.IR:
		return nil, fault.New(fault.IR, "this engine runs %s; nyash-engine-%s runs %[2]s", s.IR, form)
	case len(data) > s.Limits.ModuleBytes:
		return nil, fault.New(fault.Limit, "the module has %d bytes, and the limit is %d", len(data), s.Limits.ModuleBytes)
	case s.moduleBytes+len(data) > 4*s.Limits.ModuleBytes:
		return nil, fault.New(fault.Limit, "the loaded modules would pass the limit of %d bytes; unload one", 4*s.Limits.ModuleBytes)
	case format != "" && ir.IsBin(data) != (format == formatBin):
		return nil, fault.New(fault.IR, "the module is not in the format %s", format)
	}
	module, err := ir.Read(data)
	if err != nil {
		return nil, err
	}
	if want := cmp.Or(form, string(s.IR), module.Form); module.Form != want {
		return nil, fault.New(fault.IR, "the module is %s; make it %s with 'tnkbridge nyash convert --to %[2]s'", module.Form, want)
	}
	program := vm.Compile(module)
	id, err := s.modules.Put(&loaded{program, len(data)})
	if err != nil {
		return nil, fault.New(fault.Limit, "%d modules are loaded, which is the limit; unload one", maxModules)
	}
	s.moduleBytes += len(data)
	members := fmt.Appendf(nil, `,"module_id":%d,"features":["interp","trace"],"ir":%q`, id, module.Form)
	if entry := program.Entry(); entry != "" {
		members = appendText(members, "entry", entry)
	}
	return members, nil
}

func appendText(members []byte, key, text string) []byte {
	return rawjson.AppendText(fmt.Appendf(members, `,%q:`, key), text)
}

func (s *server) module(r *request) (handles.ID, *loaded, error) {
	v := r.body.Get("module_id")
	n, ok := v.Int()
	if !ok {
		return 0, nil, badKey("module_id", "an integer", v)
	}
	m, err := s.modules.Get(handles.ID(n))
	if err != nil {
		message := fmt.Sprintf("module %d is not loaded", n)
		return 0, nil, &fault.Error{Code: fault.NoModule, Message: message, Data: map[string]any{"module_id": n}}
	}
	return handles.ID(n), m, nil
}

func (s *server) unload(r *request) ([]byte, error) {
	id, _, err := s.module(r)
	if err != nil {
		return nil, err
	}
	return nil, s.modules.Release(id)
}

func (s *server) traceSub(r *request) ([]byte, error) {
	names := r.body.Get("mask")
	if !names.IsArray() {
		return nil, badKey("mask", "a list of events", names)
	}
	var mask vm.Mask
	for v := range names.Items() {
		name, _ := v.Text()
		event, ok := vm.MaskOf(name)
		if !ok {
			return nil, badKey("mask", "a list of "+strings.Join(vm.Events, ", "), v)
		}
		mask |= event
	}
	flush, err := r.duration("flush_ms", defaultFlush)
	if err == nil {
		s.mask, s.flush = mask, flush
	}
	return nil, err
}

func (r *request) args() (args []tnkvalue.Value, _ error) {
	v := r.body.Get("args")
	if v == nil {
		return nil, nil
	} else if !v.IsArray() {
		return nil, badKey("args", "a list", v)
	}
	list, err := v.Plain()
	if errors.Is(err, tnkvalue.ErrTooLarge) {
		return nil, fault.New(fault.Limit, "args: %v", err)
	} else if err != nil {
		return nil, fault.New(fault.Schema, "args: %v", err)
	}
	for i := range list.Len() {
		args = append(args, list.Index(i))
	}
	return args, nil
}

func (s *server) call(r *request) ([]byte, error) {
	name, nameErr := r.text("func")
	args, argsErr := r.args()
	timeout, timeoutErr := r.duration("timeout_ms", 0)
	_, module, moduleErr := s.module(r)
	if err := cmp.Or(nameErr, argsErr, timeoutErr, moduleErr); err != nil {
		return nil, err
	}
	ctx, cancel := r.ctx, func() {}
	if timeout > 0 {
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, fault.New(fault.Timeout, "the call timed out after %s", timeout))
	}
	defer cancel()
	events := &stream{writer: s.writer, ctx: ctx, call: r.id, flush: s.flush}
	defer events.close() // also after a panic
	result, err := module.Run(ctx, vm.Call{
		Func: name, Args: args, Hosts: s.openers, Mask: s.mask, Emit: events.emit,
		Limits: vm.Limits{Depth: s.Limits.CallDepth, Memory: s.Limits.MemoryBytes, Output: s.Limits.OutputBytes},
	})
	var members []byte
	if err == nil {
		members = append([]byte(`,"value":`), result.Value...)
	}
	members = fmt.Appendf(members, `,"events_dropped":%d`, events.close())
	if len(result.Stdout) > 0 {
		members = appendText(members, "stdout", string(result.Stdout))
	}
	if len(result.Stderr) > 0 {
		members = appendText(members, "stderr", string(result.Stderr))
	}
	if result.Exited {
		members = append(members, `,"exited":true`...)
	}
	return members, err
}
