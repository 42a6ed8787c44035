package plugins

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/plugins/internal/config"
	"github.com/tnkbridge/tnkbridge/plugins/internal/native"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A box is a type that a library provides.
type box struct {
	config.Box
	library   *library
	overrides map[string][]config.Param // from WithArgs

	// These are set as the library opens.
	err         error
	binding     native.Binding
	birth, fini *method
	listed      []Method

	// These belong to the library's thread.
	methods   map[string]*method
	singleton *instance
}

type method struct {
	config.Method
	name string
}

func (m *method) callable() bool { return m != nil && m.ID != bid.Birth && m.ID != bid.Fini }

func newBox(l *library, declared config.Box) (*box, error) {
	b := &box{Box: declared, library: l, methods: map[string]*method{}, overrides: map[string][]config.Param{}}
	for key, kinds := range l.host.args {
		if key[0] != b.Name {
			continue
		}
		params := make([]config.Param, len(kinds))
		for i, kind := range kinds {
			var err error
			if params[i], err = config.ParamOf(kind); err != nil {
				return nil, fmt.Errorf("arguments of %s.%s: %w", key[0], key[1], err)
			}
		}
		b.overrides[key[1]] = params
	}
	b.birth, b.fini = b.declare("birth", bid.Birth), b.declare("fini", bid.Fini)
	return b, nil
}

// declare returns a method with an id, and with whatever else is known about it.
func (b *box) declare(name string, id uint32) *method {
	m := &method{b.Methods[name], name}
	m.ID, m.Params = id, b.params(name)
	return m
}

// params returns a method's parameters, or nil if they are not declared. Any goroutine may call it.
func (b *box) params(method string) []config.Param {
	if params, ok := b.overrides[method]; ok {
		return params
	}
	return b.Methods[method].Params
}

// resolveAll settles the id of each method in the configuration. The plugin's own
// answer wins. Where it has none the file's id is used, unless the plugin gives
// that to a method which the file numbers otherwise: the call would run that one.
// A method that neither gives an id is left out.
func (b *box) resolveAll(img *image) (warnings []string, err error) {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(b.Methods)), func(name string) bool {
		return name == "birth" || name == "fini"
	})
	resolved, moved := map[string]uint32{}, map[uint32]string{}
	var disagreements []string
	for _, name := range names {
		id, err := img.module.Resolve(b.binding.Slot, name)
		if err != nil {
			return nil, err
		}
		if resolved[name] = id; id != 0 && id != b.Methods[name].ID {
			moved[id] = name
			if declared := b.Methods[name].ID; declared != 0 {
				disagreements = append(disagreements, fmt.Sprintf("%s is %d, not %d", name, id, declared))
			}
		}
	}
	if disagreements != nil {
		warnings = append(warnings, fmt.Sprintf("%s: using the plugin's own method ids: %s", b.Name, strings.Join(disagreements, "; ")))
	}
	for _, name := range names {
		id := cmp.Or(resolved[name], b.Methods[name].ID)
		if id == 0 {
			warnings = append(warnings, fmt.Sprintf("%s.%s is skipped: neither the configuration nor the plugin gives its id", b.Name, name))
			continue
		}
		if owner, taken := moved[id]; taken && resolved[name] == 0 {
			warnings = append(warnings, fmt.Sprintf("%s.%s is skipped: the plugin does not know it, and %d is %s", b.Name, name, id, owner))
			continue
		}
		b.methods[name] = b.declare(name, id)
		b.listed = append(b.listed, Method{name, id, b.Methods[name].ReturnsResult})
	}
	slices.SortStableFunc(b.listed, func(x, y Method) int { return cmp.Compare(x.ID, y.ID) })
	return warnings, nil
}

// method finds a method, asking the plugin about one that the configuration lacks.
func (b *box) method(img *image, name string) (*method, error) {
	m := b.methods[name]
	if m == nil && name != "birth" && name != "fini" {
		id, err := img.module.Resolve(b.binding.Slot, name)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", b.Name, name, err)
		}
		if id == 0 {
			return nil, fmt.Errorf("%w: %s has no method %q; it has %s",
				ErrInvalidMethod, b.Name, name, inWords(slices.Sorted(maps.Keys(b.methods))))
		}
		m = b.declare(name, id)
		b.methods[name] = m
	}
	if !m.callable() {
		return nil, fmt.Errorf("%w: %s.%s is for the host to call, as it creates or releases an instance", ErrInvalidMethod, b.Name, name)
	}
	return m, nil
}

// invoke calls a method, and returns a result that is valid until the library's next call.
func (b *box) invoke(img *image, m *method, id uint32, args []byte) ([]byte, error) {
	to := native.Target{Slot: b.binding.Slot, Type: b.TypeID, Method: m.ID, Instance: id}
	code, result, err := img.module.Invoke(to, args)
	if code == bid.InvalidArgs && len(args) == emptyList && m != b.fini {
		// Some methods refuse an empty list, and want no list at all.
		code, result, err = img.module.Invoke(to, args[:0])
	}
	if err != nil {
		return nil, b.failed(m, err)
	}
	if code == bid.OK {
		return result, nil
	}
	failure := &Error{Box: b.Name, Method: m.name, Code: int(code), Result: m.ReturnsResult}
	if values, err := bid.Decode(nil, result); err == nil && len(values) == 1 {
		failure.Message, _ = values[0].Text()
	} else if code == bid.ShortBuffer {
		failure.Message = fmt.Sprintf("the limit is %d bytes", native.MaxResult)
	}
	return nil, failure
}

func (b *box) failed(m *method, err error) error { return fmt.Errorf("%s.%s: %w", b.Name, m.name, err) }

// create calls birth, which answers with a bare id or with a handle.
func (b *box) create(img *image, args []byte) (*instance, error) {
	result, err := b.invoke(img, b.birth, 0, args)
	if err != nil {
		return nil, err
	}
	if len(result) == 4 {
		return (&instance{b, img, binary.LittleEndian.Uint32(result)}).retain(), nil
	}
	values, err := bid.Decode(nil, result)
	if err != nil {
		return nil, b.failed(b.birth, resultError(err))
	}
	got := append(values, tnkvalue.None())[0]
	if ref, ok := bid.RefOf(got); ok {
		return (&instance{b, img, ref.Instance}).retain(), nil
	}
	if message, ok := got.Text(); ok {
		return nil, &Error{Box: b.Name, Method: b.birth.name, Message: message, Result: b.birth.ReturnsResult}
	}
	return nil, b.failed(b.birth, fmt.Errorf("%w: got %.40s, want an instance id or a handle", ErrABI, got))
}

// singletonOf returns the library's own reference to the box's one instance.
func (b *box) singletonOf(img *image) (_ *instance, err error) {
	if b.singleton == nil || b.singleton.image != img {
		args, _ := bid.Begin(nil, 0)
		b.singleton, err = b.create(img, args)
	}
	return b.singleton, err
}
