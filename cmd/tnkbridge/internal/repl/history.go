package repl

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/peterh/liner"
)

// A history is the lines that were typed. Each is appended to the file at once,
// so neither a crash nor a second prompt loses any.
type history struct {
	file   string
	editor *liner.State
}

func openHistory(file string, editor *liner.State) history {
	h := history{file, editor}
	if file == "" {
		return h
	}
	data, err := os.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) {
		err = os.MkdirAll(filepath.Dir(file), 0o700)
	}
	h.check(err)
	for line := range strings.Lines(string(data)) {
		editor.AppendHistory(strings.TrimRight(line, "\r\n"))
	}
	return h
}

func (h *history) add(line string) {
	if strings.TrimSpace(line) == "" {
		return
	}
	if h.editor.AppendHistory(line); h.file == "" {
		return
	}
	file, err := os.OpenFile(h.file, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err == nil {
		_, err = file.WriteString(line + "\n")
		err = errors.Join(err, file.Close())
	}
	h.check(err)
}

// check gives up the file after an error, which is no reason to end the session.
func (h *history) check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "The history will not be kept:", err)
		h.file = ""
	}
}
