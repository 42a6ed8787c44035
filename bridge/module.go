package bridge

import (
	"context"
	"fmt"

	"github.com/tnkbridge/tnkbridge/internal/forkserver"
)

// WithModule defines a Python module from source, which may be indented like the
// Go around it. Every worker imports it before any start hook or call, so a fault
// in it fails the start. Such modules can import each other, in any order.
//
// The module has no file. Use [WithImportFS] for code that child processes must import.
func WithModule(name string, source Source) Option {
	return withModule(module{option: "WithModule", name: name, source: source})
}

// WithHostModule defines a Python module whose members come from Go, for Python
// code to import. Each is converted as an argument is, anew for every worker.
//
//	bridge.WithHostModule("shop", bridge.Kw("currency", "EUR"), bridge.Kw("price_of", priceOf))
func WithHostModule(name string, members ...Keyword) Option {
	m := module{option: "WithHostModule", name: name}
	for _, member := range members {
		m.members = append(m.members, member)
	}
	return withModule(m)
}

// A module is one that the program defines.
type module struct {
	option, name string
	source       Source
	members      []any // each is a Keyword
}

func withModule(m module) Option { return func(c *config) { c.modules = append(c.modules, m) } }

// shipModules lets workers take the modules, and gives a preloaded process those that need nothing from Go.
func (c *config) shipModules() {
	c.Worker.Flags = append(c.Worker.Flags, "--allow-define")
	for _, m := range c.modules {
		if server := c.forks(); server != nil && m.members == nil {
			server.Sources = append(server.Sources, forkserver.Source{Name: m.name, Text: string(m.source)})
		}
	}
}

func (m module) send(ctx context.Context, s *Session, cmd command) error {
	if err := s.do(ctx, &cmd, result{}); err != nil {
		return fmt.Errorf("%s(%q): %w", m.option, m.name, err)
	}
	return nil
}

func (m module) define() command {
	source := []Keyword{{"source", string(m.source)}}
	return command{name: "define_module", label: [2]string{"name", m.name}, values: source, args: m.members, hasArgs: true}
}

func (m module) load() command {
	return command{name: "load_module", label: [2]string{"name", m.name}}
}
