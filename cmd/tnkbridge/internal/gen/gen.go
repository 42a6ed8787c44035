// Package gen writes a Go package of typed bindings for a Python module.
//
// The Python package tnkgen describes the module, and the rest of this package
// turns that into one file. Users store that file, so it carries its own support
// code and needs only the public API of package bridge.
package gen

import (
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/security"
)

// Format is the version in the header of generated files. It changes when the
// same Python would get a Go API that breaks its callers, and each version has a
// sample under stored/.
const Format = 1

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

// Generate imports a module, and returns its bindings as the Go package pkg.
func (g *Generator) Generate(ctx context.Context, name, pkg string) ([]byte, error) {
	if !isDotted(name) {
		return nil, fmt.Errorf("%q is not a module's name: write it as after import, and give its folder with --import-path", name)
	}
	if !isPackageName(pkg) {
		return nil, fmt.Errorf("%q cannot be the name of a Go package", pkg)
	}
	text, err := bridge.CallAs[string](ctx, g.py, "tnkgen.describe", name, g.stubs)
	if err != nil {
		return nil, fmt.Errorf("describing %s: %w", name, err)
	}
	var m module
	if err := json.Unmarshal([]byte(text), &m); err != nil {
		return nil, fmt.Errorf("the description of %s: %w", name, err)
	}
	return render(&m, pkg)
}
