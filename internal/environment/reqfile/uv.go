package reqfile

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"iter"
	"path"
	"path/filepath"
	"slices"

	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

// A handover gathers a project that uv is to read itself. It needs to know only which files count.
type handover struct {
	*reader
	venv.Project
	settings string   // uv's, as TOML
	decisive []string // all that decides what is installed
}

func (r *reader) handOver(format venv.Format, name string) *handover {
	h := &handover{reader: r, Project: venv.Project{Format: format, File: r.resolve(name)}}
	if r.fsys != nil {
		h.Files = map[string][]byte{}
	}
	return h
}

// resolve returns the name of a file from which the folders above it can be told.
func (r *reader) resolve(name string) string {
	if absolute, err := filepath.Abs(name); err == nil && r.fsys == nil {
		return filepath.ToSlash(absolute)
	}
	return path.Clean(name)
}

// upwards yields a folder and those above it.
func (r *reader) upwards(dir string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for yield(dir) {
			parent := filepath.ToSlash(filepath.Dir(dir))
			if parent == dir {
				return
			}
			dir = parent
		}
	}
}

// need reads a file, and sees that uv will find it.
func (h *handover) need(name string) (string, error) {
	text, err := h.text(name)
	if err == nil && h.Files != nil {
		h.Files[name] = []byte(text)
	}
	return text, err
}

func (h *handover) depend(texts ...string) { h.decisive = append(h.decisive, texts...) }

// findSettings takes the settings that uv does: the nearest uv.toml or [tool.uv] from dir upwards.
func (h *handover) findSettings(dir string) error {
	for dir := range h.upwards(dir) {
		name := path.Join(dir, "uv.toml")
		t, err := h.table(name)
		if !h.exists(name) {
			name = path.Join(dir, "pyproject.toml")
			project, _ := h.table(name) // uv too passes over one that it cannot read
			if t, err = project.table("tool.uv"), nil; t == nil {
				continue
			}
		}
		if err != nil {
			return err
		}
		h.addSettings(t)
		_, err = h.need(name)
		return err
	}
	return nil
}

func (h *handover) addSettings(t table) {
	text := table{"uv": map[string]any(t)}.only("uv")
	hasSources, hasDefault := venv.InspectSettings(text)
	if !hasSources {
		return
	}
	h.settings += text
	h.HasDefault = h.HasDefault || hasDefault
	h.depend(venv.Redact(text))
	if !h.Locked && mayBeLocal(text) {
		h.bind()
	}
}

// bind ties the environment to the file's folder, for a project that takes packages from paths.
func (h *handover) bind() {
	if h.fsys == nil {
		h.depend(path.Dir(h.File))
	}
}

// needPackage sees to a package in a folder or a file of its own.
func (h *handover) needPackage(name string) error {
	h.bind()
	if h.fsys == nil {
		text, _ := h.text(path.Join(name, "pyproject.toml"))
		h.depend(text)
		return nil
	}
	if !h.exists(name) {
		return nil // uv will say so if it is asked for
	}
	return fs.WalkDir(h.fsys, name, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.Name() == ".venv" || entry.Name() == ".git" || entry.Name() == "__pycache__":
			if entry.IsDir() {
				return fs.SkipDir
			}
		case !entry.IsDir():
			h.Files[name], err = fs.ReadFile(h.fsys, name)
			h.depend(name, string(h.Files[name]))
		}
		return err
	})
}

// finish adds the project to the list.
func (h *handover) finish() {
	slices.Sort(h.Extras)
	slices.Sort(h.Groups)
	digest := sha256.New()
	fmt.Fprintf(digest, "%s %q %q", h.Format, h.Extras, h.Groups)
	for _, text := range h.decisive {
		fmt.Fprintf(digest, " %d %s", len(text), text)
	}
	h.Digest, h.File = fmt.Sprintf("%x", digest.Sum(nil)[:16]), filepath.FromSlash(h.File)
	if h.settings != "" {
		h.Settings = fmt.Sprintf("%.16x", sha256.Sum256([]byte(h.settings)))
	}
	h.list = append(h.list, h.Entry())
}

// obeySettings has uv install the list if the settings around the file say where or which packages come from.
func (r *reader) obeySettings(name string) error {
	h := r.handOver(venv.SettingsOnly, name)
	err := h.findSettings(path.Dir(h.File))
	if err == nil && h.settings != "" {
		if _, err = h.need(h.File); err == nil {
			h.finish()
		}
	}
	return err
}
