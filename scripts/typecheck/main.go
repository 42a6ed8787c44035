// Command typecheck checks packages and their tests for the GOOS in its environment.
// It reads only the declarations of their dependencies, which takes seconds where compiling them takes minutes.
//
//	GOOS=windows typecheck ./...
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// A listed is a package as go list describes it.
type listed struct {
	ImportPath, Dir string
	GoFiles         []string
	ImportMap       map[string]string
	Module          *struct{ Main bool }
}

type importer func(path string) (*types.Package, error)

func (f importer) Import(path string) (*types.Package, error) { return f(path) }

func main() {
	log.SetFlags(0)
	list := exec.Command("go", append([]string{"list", "-deps", "-test", "-json=ImportPath,Dir,GoFiles,ImportMap,Module"}, os.Args[1:]...)...)
	list.Env, list.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	output, err := list.Output()
	if err != nil {
		log.Fatal(err)
	}
	files, checked := token.NewFileSet(), map[string]*types.Package{"unsafe": types.Unsafe}
	var failures []error
	for packages := json.NewDecoder(bytes.NewReader(output)); packages.More(); { // each after its dependencies
		var p listed
		if err := packages.Decode(&p); err != nil {
			log.Fatal(err)
		}
		if checked[p.ImportPath] == nil && !strings.HasSuffix(p.ImportPath, ".test") {
			checked[p.ImportPath], err = check(p, files, checked)
			failures = append(failures, err)
		}
	}
	if err := errors.Join(failures...); err != nil {
		log.Fatal(err)
	}
}

func check(p listed, files *token.FileSet, checked map[string]*types.Package) (*types.Package, error) {
	var parsed []*ast.File
	for _, name := range p.GoFiles {
		file, err := parser.ParseFile(files, filepath.Join(p.Dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		parsed = append(parsed, file)
	}
	config := types.Config{
		IgnoreFuncBodies: p.Module == nil || !p.Module.Main,
		Importer: importer(func(path string) (*types.Package, error) {
			if mapped, ok := p.ImportMap[path]; ok {
				path = mapped
			}
			if checked[path] == nil {
				return nil, fmt.Errorf("%s was not checked", path)
			}
			return checked[path], nil
		}),
	}
	path, _, _ := strings.Cut(p.ImportPath, " ") // a package that is rebuilt for a test has that test's name after it
	return config.Check(path, files, parsed, nil)
}
