// Package gen writes a Go package of typed bindings for a Python module.
//
// The Python package tnkgen describes the module, and the rest of this package
// turns that into one file. Users store that file, so it carries its own support
// code and needs only the public API of package bridge.
package gen

import (
	"bytes"
	"cmp"
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/security"
)

// Format is the version in the header of generated files. It changes when the
// same Python would get a Go API that breaks its callers, and each version has a
// sample under stored/.
const Format = 2

//go:embed tnkgen/*.py
var describer embed.FS

// A Generator describes modules in a worker of its own.
type Generator struct {
	py    *bridge.Bridge
	stubs []string
}

// Start starts a worker. Stubs are folders of .pyi files, which win over any that a module ships.
func Start(ctx context.Context, stubs []string, opts ...bridge.Option) (_ *Generator, err error) {
	g := &Generator{}
	for _, dir := range stubs {
		if _, err := os.ReadDir(dir); err != nil {
			return nil, fmt.Errorf("reading the stubs: %w", err)
		}
		if dir, err = filepath.Abs(dir); err != nil {
			return nil, err
		}
		g.stubs = append(g.stubs, dir)
	}
	own := []bridge.Option{bridge.WithImportFS(describer, "."), bridge.WithPolicy(security.Policy{})}
	if g.py, err = bridge.Start(ctx, slices.Concat(opts, own)...); err != nil {
		return nil, err
	}
	return g, nil
}

// Close ends the worker.
func (g *Generator) Close() error { return g.py.Close() }

// A Request says which bindings to write.
type Request struct {
	Module  string
	Package string   // the Go package's name
	Only    []string // dotted names within the module; all of it if there are none
	Format  int      // [Format] by default
}

// largeFile is the number of lines from which a user is told how to get fewer.
const largeFile = 20_000

// Generate imports a module and returns its bindings, with a warning for each name that it could not read.
func (g *Generator) Generate(ctx context.Context, r Request) (code []byte, warnings []string, _ error) {
	m, err := g.describe(ctx, r)
	if err != nil {
		return nil, nil, err
	}
	code, err = render(m, r.Package, cmp.Or(r.Format, Format))
	if lines := bytes.Count(code, []byte("\n")); lines >= largeFile && len(r.Only) == 0 {
		m.Warnings = append(m.Warnings, fmt.Sprintf("the bindings have %d lines: --only chooses the names that you need", lines))
	}
	return code, m.Warnings, err
}

func (g *Generator) describe(ctx context.Context, r Request) (*module, error) {
	name, pkg := r.Module, r.Package
	if !isDotted(name) {
		return nil, fmt.Errorf("%q is not a module's name: write it as after import, and give its folder with --import-path", name)
	}
	if !isPackageName(pkg) {
		return nil, fmt.Errorf("%q cannot be the name of a Go package", pkg)
	}
	text, err := bridge.CallAs[string](ctx, g.py, "tnkgen.describe", name, r.Only, g.stubs, cmp.Or(r.Format, Format))
	if err != nil {
		return nil, fmt.Errorf("describing %s: %w", name, err)
	}
	var m module
	if err := json.Unmarshal([]byte(text), &m); err != nil {
		return nil, fmt.Errorf("the description of %s: %w", name, err)
	}
	if len(m.Faults) > 0 {
		return nil, fmt.Errorf("--only: %s", strings.Join(m.Faults, "; "))
	}
	return &m, nil
}
