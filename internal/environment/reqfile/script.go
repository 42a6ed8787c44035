package reqfile

import (
	"fmt"
	"path"
	"strings"

	"github.com/tnkbridge/tnkbridge/internal/environment/venv"
)

// scriptMetadata returns the TOML in a script's block of PEP 723, and the number of the line that opens it, or 0.
func scriptMetadata(text string) (metadata string, opens int, closed bool) {
	var lines []string
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimRight(line, " \t")
		content, isComment := strings.CutPrefix(line+" ", "# ")
		switch {
		case opens == 0 && line == "# /// script":
			opens = i + 1
		case opens == 0:
		case !isComment:
			return metadata, opens, closed
		default:
			if line == "# ///" { // the last one in a run of comments closes it
				metadata, closed = strings.Join(lines, "\n"), true
			}
			lines = append(lines, strings.TrimSuffix(content, " "))
		}
	}
	return metadata, opens, closed
}

// isScript goes by the name, or for a command with no extension, by the block.
func (r *reader) isScript(name string) bool {
	switch strings.ToLower(path.Ext(name)) {
	case ".py", ".pyw":
		return true
	case "":
		text, _ := r.text(name)
		_, opens, _ := scriptMetadata(text)
		return opens > 0
	}
	return false
}

func (r *reader) readScript(name string) error {
	h := r.handOver(venv.Script, name)
	text, err := h.need(h.File)
	if err != nil {
		return err
	}
	metadata, opens, closed := scriptMetadata(text)
	switch {
	case opens == 0:
		return fmt.Errorf("%s has no `# /// script` block to say what it needs; `uv add --script` writes one", name)
	case !closed:
		return fmt.Errorf("%s:%d: no line `# ///` closes the block", name, opens)
	}
	var t table
	var declared struct{ Dependencies []string }
	if err := unmarshal(name, metadata, opens, &t, &declared); err != nil {
		return err
	}
	if err := r.requirePython(name, t.text("requires-python")); err != nil {
		return err
	}
	lock, err := h.needLock(h.File + ".lock")
	if err != nil {
		return err
	}
	h.addSettings(t.table("tool.uv"))
	if err := refuseForeign(t, h.Locked, h.settings+lock); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if !h.Locked && !needsUV(t) {
		if err := (&project{reader: r, name: name}).add(declared.Dependencies...); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return r.obeySettings(name)
	}
	if err := h.needDeclared(h.File, t, "dependencies", "requires-python"); err != nil {
		return err
	}
	if err := h.findSettings(path.Dir(h.File)); err != nil {
		return err
	}
	h.finish()
	return nil
}
