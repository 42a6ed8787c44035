package config

import (
	"cmp"
	"iter"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// readLibraries reads [libraries] of a nyash.toml.
func (f *File) readLibraries(root table) {
	all := root.table("libraries")
	for _, name := range all.keys() {
		t := all.table(name)
		t.require("boxes")
		lib := Library{Name: name, Path: cmp.Or(t.text("path"), name), Isolate: t.flag("isolate")}
		beside := f.manifestBeside(lib, root)
		for _, boxName := range t.texts("boxes") {
			box := readBox(boxName, t.table(boxName))
			requireMethodIDs(t.table(boxName))
			box.complete(readBox(boxName, beside.table(boxName)))
			box.TypeID = cmp.Or(box.TypeID, root.table("box_types").id(boxName))
			if box.TypeID == 0 {
				t.table(boxName).require("type_id")
			}
			lib.Boxes = append(lib.Boxes, box)
		}
		f.Libraries = append(f.Libraries, lib)
	}
}

// readPlugins reads [plugins], where a name is given either a folder with a
// nyash_box.toml or, if it is a box's, the name of its library.
func (f *File) readPlugins(root table) {
	all := root.table("plugins")
	for _, name := range all.keys() {
		target := all.text(name)
		box := Box{Name: name, TypeID: root.table("box_types").id(name), Methods: map[string]Method{}}
		lib := Library{Name: target, Path: target, Boxes: []Box{box}}
		if path, ok := firstFile(f.anchored(filepath.Join(target, manifestName))); ok {
			lib = manifest(root.include(path))
			if !filepath.IsAbs(lib.Path) {
				lib.Path = filepath.Join(target, lib.Path)
			}
		} else {
			lib.Boxes[0].complete(readBox(name, f.manifestBeside(lib, root).table(name)))
		}
		if lib.Boxes = slices.DeleteFunc(lib.Boxes, f.provides); len(lib.Boxes) == 0 {
			continue
		}
		if i := slices.IndexFunc(f.Libraries, func(l Library) bool { return l.Path == lib.Path }); i >= 0 {
			f.Libraries[i].Boxes = append(f.Libraries[i].Boxes, lib.Boxes...)
		} else {
			f.Libraries = append(f.Libraries, lib)
		}
	}
}

func (f *File) provides(box Box) bool {
	return slices.ContainsFunc(f.Libraries, func(l Library) bool {
		return slices.ContainsFunc(l.Boxes, func(b Box) bool { return b.Name == box.Name })
	})
}

// manifestBeside returns the nyash_box.toml in a library's folder, above Cargo's
// target/release, or in the file's own folder. If there is none the table is empty.
func (f *File) manifestBeside(lib Library, root table) table {
	var dirs []string
	if path, err := f.Locate(lib); err == nil {
		dirs = append(dirs, filepath.Dir(path))
		if target := filepath.Dir(dirs[0]); filepath.Base(target) == "target" {
			dirs = append(dirs, filepath.Dir(target))
		}
	}
	for _, dir := range append(dirs, filepath.Dir(f.Path)) {
		if path := filepath.Join(dir, manifestName); isFile(path) {
			return root.include(path)
		}
	}
	return table{err: root.err}
}

func isManifest(root table) bool {
	return !root.has("libraries") && !root.has("plugins") && (root.has("provides") || len(boxTables(root)) > 0)
}

func boxTables(root table) []string {
	return slices.DeleteFunc(root.keys(), func(key string) bool {
		members, _ := root.members[key].(map[string]any)
		return members["type_id"] == nil
	})
}

// manifest reads a nyash_box.toml. Without [artifacts], the library is named after its folder.
func manifest(root table) Library {
	platform := runtime.GOOS
	if platform == "darwin" {
		platform = "macos"
	}
	artifacts := root.table("artifacts")
	path := cmp.Or(artifacts.text(platform), artifacts.text("linux"), crateLibrary(root.file))
	lib := Library{Name: filepath.Base(path), Path: path}
	names := root.table("provides").texts("boxes")
	if names == nil {
		names = boxTables(root)
	}
	for _, name := range names {
		root.table(name).require("type_id")
		lib.Boxes = append(lib.Boxes, readBox(name, root.table(name)))
	}
	return lib
}

func readBox(name string, t table) Box {
	box := Box{Name: name, TypeID: t.id("type_id"), Singleton: t.flag("singleton"), Methods: map[string]Method{}}
	for name, method := range methodTables(t) {
		box.Methods[name] = readMethod(method)
	}
	return box
}

func methodTables(box table) iter.Seq2[string, table] {
	return func(yield func(string, table) bool) {
		for _, group := range []table{box.table("lifecycle"), box.table("methods")} {
			for _, name := range group.keys() {
				// A dotted name is no method's. Real files have module paths that were appended to their last table.
				if !strings.Contains(name, ".") && !yield(name, group.table(name)) {
					return
				}
			}
		}
	}
}

// requireMethodIDs is for a nyash.toml. A nyash_box.toml may give a method's types alone.
func requireMethodIDs(box table) {
	for _, method := range methodTables(box) {
		if !method.has("id") {
			method.require("method_id")
		}
	}
}

// complete adds what only other knows.
func (b *Box) complete(other Box) {
	b.TypeID = cmp.Or(b.TypeID, other.TypeID)
	for name, m := range other.Methods {
		if own, ok := b.Methods[name]; !ok {
			b.Methods[name] = m
		} else if own.Returns == "" && m.ReturnsText() {
			own.Returns = m.Returns
			b.Methods[name] = own
		}
	}
}

func readMethod(t table) Method {
	m := Method{ID: cmp.Or(t.id("method_id"), t.id("id")), ReturnsResult: t.flag("returns_result")}
	if name, ok := t.members["returns"].(string); ok {
		m.Returns = name
	} else {
		m.Returns = t.table("returns").text("type")
	}
	list := "args"
	if t.has("params") { // tnkbridge's own key, for a list that Nyash's hosts would misread
		list = "params"
	}
	if t.has(list) {
		m.Params = []Param{}
	}
	for i, item := range member[[]any](t, list, "an array") {
		key := t.path(list) + "[" + strconv.Itoa(i) + "]"
		switch item := item.(type) {
		case string:
			m.Params = append(m.Params, Param{Name: item})
		case map[string]any:
			m.Params = append(m.Params, readParam(table{t.file, key, item, t.err}))
		default:
			t.fail(key, "got %s, want a name or a table", describe(item))
		}
	}
	return m
}

func readParam(t table) Param {
	// nyash.toml has a closed set of kinds. The types of nyash_box.toml are free
	// text, such as a box's name, so one that is not known is not checked.
	p, _ := ParamOf(t.text("type"))
	if t.has("kind") {
		var err error
		if p, err = ParamOf(t.text("kind")); err != nil {
			t.fail(t.path("kind"), "%v", err)
		}
	}
	p.Name, p.Optional, p.Rest = t.text("name"), t.flag("optional") || t.has("default"), p.Rest || t.flag("variadic")
	if t.has("default") {
		var err error
		if p.Default, err = tnkvalue.Of(t.members["default"]); err == nil {
			_, err = bid.Encode(p.Default, p.Tag)
		}
		if err != nil {
			t.fail(t.path("default"), "%v", err)
		}
	}
	return p
}
