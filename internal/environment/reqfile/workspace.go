package reqfile

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

// neutral are the keys of [tool.uv] that have no bearing on which packages are asked for or where they come from.
var neutral = []string{
	"package", "managed", "default-groups", "build-backend", "cache-keys", "cache-dir", "compile-bytecode", "link-mode",
	"python-preference", "python-downloads", "required-version", "publish-url",
}

func needsUV(t table) bool {
	for key := range t.table("tool.uv") {
		if !slices.Contains(neutral, key) {
			return true
		}
	}
	return false
}

// workspaceOf returns the pyproject.toml at the root of the uv workspace that has the project, or else the project's own.
func (r *reader) workspaceOf(name string, own table) (string, table) {
	if own.at("tool.uv.workspace") != nil {
		return name, own
	}
	for dir := range r.upwards(path.Dir(name)) {
		root := path.Join(dir, "pyproject.toml")
		if t, err := r.table(root); err == nil && root != name {
			if slices.Contains(r.members(root, t), path.Dir(name)) {
				return root, t
			}
			break
		}
	}
	return name, own
}

// members lists the folders of a workspace's members.
func (r *reader) members(root string, t table) []string {
	expand := func(key string) (dirs []string) {
		for _, pattern := range t.texts("tool.uv.workspace." + key) {
			for depth := range 1 + 4*strings.Count(pattern, "**") {
				dirs = append(dirs, r.glob(path.Dir(root), strings.ReplaceAll(pattern, "**", strings.Repeat("*/", depth)+"."))...)
			}
		}
		return dirs
	}
	excluded := expand("exclude")
	return slices.DeleteFunc(expand("members"), func(dir string) bool {
		return slices.Contains(excluded, dir) || !r.exists(path.Join(dir, "pyproject.toml"))
	})
}

func (r *reader) glob(dir, pattern string) (names []string) {
	pattern = path.Join(strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]").Replace(dir), pattern)
	if r.fsys != nil {
		names, _ = fs.Glob(r.fsys, pattern)
		return names
	}
	names, _ = filepath.Glob(filepath.FromSlash(pattern))
	for i := range names {
		names[i] = filepath.ToSlash(names[i])
	}
	return names
}

// needDeclared makes some keys of a file decisive, with uv's own, and takes the packages that it has from paths.
func (h *handover) needDeclared(name string, t table, keys ...string) error {
	if _, err := h.need(name); err != nil {
		return err
	}
	text := t.only(append(keys, "tool.uv")...)
	h.depend(venv.Redact(text))
	if !h.Locked && mayBeLocal(text) {
		h.bind()
	}
	local := h.members(name, t)
	sources := t.table("tool.uv.sources")
	for _, key := range slices.Sorted(maps.Keys(sources)) {
		for _, source := range items(sources[key]) {
			if dir := asTable(source).text("path"); dir != "" {
				local = append(local, beside(name, dir))
			}
		}
	}
	for _, dir := range local {
		if dir != path.Dir(h.File) {
			if err := h.needPackage(dir); err != nil {
				return err
			}
		}
	}
	return nil
}

// handOver gives the project to uv if it has a lock, a workspace or settings of uv's, and refuses those of other tools.
func (p *project) handOver(t table, extras []string) (done bool, err error) {
	h := p.reader.handOver(venv.Pyproject, p.name)
	rootName, root := p.workspaceOf(h.File, t)
	lock, err := h.needLock(path.Join(path.Dir(rootName), "uv.lock"))
	if err == nil {
		err = h.findSettings(path.Dir(rootName))
	}
	if err == nil {
		err = refuseForeign(t, h.Locked, h.settings+lock)
	}
	if err == nil && !h.Locked {
		err = p.refuseForeignFiles(path.Dir(h.File))
	}
	if err != nil || !h.Locked && rootName == h.File && !needsUV(t) {
		return false, err
	}
	if path.Base(h.File) != "pyproject.toml" {
		if rootName == h.File && !needsUV(t) {
			return false, nil // the lock is another file's
		}
		return false, errors.New("uv reads its settings only from a file that is called pyproject.toml")
	}
	if own, _ := venv.InspectSettings(t.only("tool.uv")); own && rootName != h.File && !h.Locked {
		return false, errors.New("uv may pass over the index settings of a workspace's member: run `uv lock`, or move them to the root")
	}
	for _, extra := range extras {
		_, isExtra := lookUp(t.table("project.optional-dependencies"), extra)
		_, isGroup := lookUp(p.Groups, extra)
		switch {
		case isExtra:
			h.Extras = append(h.Extras, canonical(extra))
		case isGroup, canonical(extra) == "dev" && t.at("tool.uv.dev-dependencies") != nil:
			h.Groups = append(h.Groups, canonical(extra))
		default:
			return false, p.noSuchExtra(extra)
		}
	}
	declared := []string{
		"project.name", "project.version", "project.requires-python", "project.dependencies", "project.optional-dependencies",
		"project.dynamic", "dependency-groups",
	}
	if err = h.needDeclared(h.File, t, declared...); err == nil && rootName != h.File {
		err = h.needDeclared(rootName, root, declared...)
	}
	if err == nil && slices.ContainsFunc(t.texts("project.dynamic"), func(key string) bool { return strings.HasSuffix(key, "dependencies") }) {
		err = h.needPackage(path.Dir(h.File)) // which uv must build to learn them
		for _, file := range t.texts("tool.setuptools.dynamic.dependencies.file") {
			text, _ := h.text(beside(h.File, file))
			h.depend(text)
		}
	}
	if err == nil {
		h.finish()
	}
	return true, err
}
