package export

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
)

// library is the plugin that the exported C functions serve.
var library = newPlugin()

// A plugin is the boxes of one library. They do not change once calls begin.
type plugin struct {
	boxes     []*box
	instances *instances
	held      held
}

type box struct {
	Box
	goType  reflect.Type // nil if it has no instances
	birth   *function    // nil if there is none
	methods map[uint32]*method
	ids     map[string]uint32
}

type method struct {
	Method
	*function
}

func newPlugin() *plugin { return &plugin{instances: newInstances()} }

func (p *plugin) find(match func(*box) bool) *box {
	if i := slices.IndexFunc(p.boxes, match); i >= 0 {
		return p.boxes[i]
	}
	return nil
}

func (p *plugin) byID(id uint32) *box { return p.find(func(b *box) bool { return b.TypeID == id }) }

func (p *plugin) byType(t reflect.Type) *box {
	return p.find(func(b *box) bool { return b.goType == t })
}

var identifier = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// register adds all of the boxes, or none.
func (p *plugin) register(boxes []Box) (err error) {
	first := len(p.boxes)
	defer func() {
		if err != nil {
			p.boxes = p.boxes[:first]
		}
	}()
	for _, described := range boxes {
		b := &box{Box: described, goType: goTypeOf(described), methods: map[uint32]*method{}, ids: map[string]uint32{}}
		switch {
		case !identifier.MatchString(b.Name):
			return fmt.Errorf("the name of a box must be a C identifier, got %q", b.Name)
		case b.TypeID == 0:
			return fmt.Errorf("%s: TypeID is not set", b.Name)
		case !b.onlyStatic() && (b.goType == nil || b.goType.Kind() != reflect.Pointer):
			return fmt.Errorf("%s: New must return, or the methods take, a pointer", b.Name)
		}
		if other := p.find(func(o *box) bool {
			return o.Name == b.Name || o.TypeID == b.TypeID || o.goType == b.goType && b.goType != nil
		}); other != nil {
			return fmt.Errorf("%s: %s has the same name, TypeID or Go type", b.Name, other.Name)
		}
		p.boxes = append(p.boxes, b)
	}
	for _, b := range p.boxes[first:] {
		if b.New != nil {
			if b.birth, err = p.newFunction(b.New, nil); err != nil {
				return fmt.Errorf("%s.New: %w", b.Name, err)
			}
			if b.birth.result != b.goType {
				return fmt.Errorf("%s.New: it must return the instance", b.Name)
			}
		}
		for _, m := range b.Methods {
			if err := p.addMethod(b, m); err != nil {
				return fmt.Errorf("%s.%s: %w", b.Name, m.Name, err)
			}
		}
	}
	return nil
}

func (b *box) onlyStatic() bool {
	return b.New == nil && len(b.Methods) > 0 && !slices.ContainsFunc(b.Methods, func(m Method) bool { return !m.Static })
}

func goTypeOf(b Box) reflect.Type {
	if t := reflect.TypeOf(b.New); t != nil && t.Kind() == reflect.Func && t.NumOut() > 0 {
		return t.Out(0)
	}
	for _, m := range b.Methods {
		if t := reflect.TypeOf(m.Func); !m.Static && t != nil && t.Kind() == reflect.Func && t.NumIn() > 0 {
			return t.In(0)
		}
	}
	return nil
}

func (p *plugin) addMethod(b *box, m Method) error {
	if m.ID == bid.Birth || m.ID == bid.Fini || b.methods[m.ID] != nil {
		return fmt.Errorf("the id %d is taken", m.ID)
	}
	receiver := b.goType
	if m.Static {
		receiver = nil
	}
	f, err := p.newFunction(m.Func, receiver)
	if err != nil {
		return err
	}
	b.methods[m.ID] = &method{m, f}
	for _, name := range m.names() {
		if !identifier.MatchString(name) || name == "birth" || name == "fini" || b.ids[name] != 0 {
			return fmt.Errorf("the name %q is taken, or is no identifier", name)
		}
		b.ids[name] = m.ID
	}
	return nil
}

func (m Method) names() []string { return append([]string{m.Name}, m.Aliases...) }

func (p *plugin) resolve(typeID uint32, name string) uint32 {
	if name == "fini" {
		return bid.Fini
	}
	if b := p.byID(typeID); b != nil {
		return b.ids[name]
	}
	return 0
}

// shutdown finalises what the host has left. The plugin can be used again afterwards.
func (p *plugin) shutdown() {
	p.held.drop(func(*heldResult) bool { return true })
	_ = p.instances.releaseAll()
	for _, b := range slices.Backward(p.boxes) {
		if b.Shutdown != nil {
			_ = recovering(func() error { b.Shutdown(); return nil })
		}
	}
}
