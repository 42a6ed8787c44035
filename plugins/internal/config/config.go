// Package config reads nyash.toml and nyash_box.toml, and finds the libraries that they name.
package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// A File is a configuration, of either form.
type File struct {
	Path        string
	Libraries   []Library // sorted by name
	SearchPaths []string
	workspace   string
}

// A Library is one shared library.
type Library struct {
	Name    string
	Path    string // as written; see [File.Locate]
	Isolate bool
	Boxes   []Box
}

// A Box is a type that a library provides.
type Box struct {
	Name      string
	TypeID    uint32 // 0 if the file gives none
	Singleton bool
	Methods   map[string]Method // birth and fini among them
}

// A Method is what a file says about one.
type Method struct {
	ID            uint32  // 0 if the file gives none
	Params        []Param // nil if they are not declared
	Returns       string  // the declared type of the result, if any
	ReturnsResult bool
}

// ReturnsText reports whether the method declares a result that may be a string or bytes.
func (m *Method) ReturnsText() bool {
	return m.Returns == "string" || m.Returns == "bytes" || m.Returns == "any"
}

// A Param is a declared parameter.
type Param struct {
	Name     string
	Tag      bid.Tag
	Optional bool
	Default  tnkvalue.Value // sent for an optional one that is left out, unless it is None
	Rest     bool           // it stands for any number of arguments
}

var kinds = map[string]Param{
	"any": {}, "bool": {Tag: bid.Bool}, "string": {Tag: bid.String}, "bytes": {Tag: bid.Bytes}, "box": {Tag: bid.Handle},
	"int": {Tag: bid.I32}, "i32": {Tag: bid.I32}, "i64": {Tag: bid.I64},
	"float": {Tag: bid.F64}, "f32": {Tag: bid.F32}, "f64": {Tag: bid.F64},
	"varargs": {Rest: true}, "dict": {Rest: true},
}

// ParamOf returns a parameter of a kind, such as "i32".
func ParamOf(kind string) (Param, error) {
	p, ok := kinds[strings.ToLower(kind)]
	if !ok {
		return p, fmt.Errorf("got the kind %q, want one of %s", kind, strings.Join(sortedKeys(kinds), ", "))
	}
	return p, nil
}

const manifestName = "nyash_box.toml"

var fileNames = []string{"hako.toml", "hakorune.toml", "nyash.toml", manifestName}

// Load reads a file, or the configuration in a folder. With no path it looks in
// the working directory, and then in NYASH_ROOT.
func Load(path string) (*File, error) {
	path, err := discover(path)
	if err != nil {
		return nil, err
	}
	root, err := read(path)
	if err != nil {
		return nil, err
	}
	f := &File{Path: path, SearchPaths: root.table("plugin_paths").texts("search_paths"), workspace: cargoWorkspace(filepath.Dir(path))}
	if isManifest(root) {
		f.Libraries = []Library{manifest(root)}
	} else {
		f.readLibraries(root)
		f.readPlugins(root)
	}
	if err := *root.err; err != nil {
		return nil, err
	}
	slices.SortStableFunc(f.Libraries, func(a, b Library) int { return strings.Compare(a.Name, b.Name) })
	return f, nil
}

func discover(path string) (string, error) {
	dirs := []string{path}
	if path == "" {
		dirs = []string{"."}
		if root := os.Getenv("NYASH_ROOT"); root != "" {
			dirs = append(dirs, root)
		}
	} else if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return path, err
	}
	for _, dir := range dirs {
		var paths []string
		for _, name := range fileNames {
			if path := filepath.Join(dir, name); isFile(path) {
				paths = append(paths, path)
			}
		}
		if paths != nil {
			return paths[max(slices.IndexFunc(paths, namesLibraries), 0)], nil
		}
	}
	return "", fmt.Errorf("none of %s is in the folder %s: %w",
		strings.Join(fileNames, ", "), strings.Join(dirs, " or "), os.ErrNotExist)
}

// namesLibraries reports whether a file is about plugins. A project's hako.toml
// often has only its modules, and leaves the plugins to a nyash.toml beside it.
func namesLibraries(path string) bool {
	root, err := read(path)
	return err != nil || root.has("libraries") || root.has("plugins") || isManifest(root)
}
