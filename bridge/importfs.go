package bridge

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
)

// WithImportFS lets Python import what is in the folder dir of fsys, so that your
// Python code and its data can ship inside the program:
//
//	//go:embed all:python
//	var code embed.FS // without all:, Go leaves out every __init__.py
//
//	py, err := bridge.Start(ctx, bridge.WithImportFS(code, "python"))
//
// Each worker is sent the files when it starts, and keeps them in a temporary
// folder that goes when it does, or in memory if it can make none. They come after
// [WithImportPath]'s folders, and before the working directory and installed packages.
func WithImportFS(fsys fs.FS, dir string) Option {
	return func(c *config) { c.trees = append(c.trees, tree{fsys, path.Clean(dir)}) }
}

// A tree is a folder of Python code.
type tree struct {
	fsys fs.FS
	dir  string
}

// shipTrees arranges for each worker to get the trees before any hook runs.
func (c *config) shipTrees() {
	if len(c.Policy.AllowModules) > 0 {
		// A file could stand in for a listed module, so only whoever starts such a worker can let files in.
		c.Worker.Env = append(c.Worker.Env, "TNKWORKER_FILES=1")
	}
	c.Worker.Env = append(c.Worker.Env, "TNKWORKER_FOLDER="+folderPrefix())
	if server := c.forks(); server != nil {
		server.Files = c.sendTrees
	}
}

// sendTrees sends each file in pieces, with the number of its tree.
func (c *config) sendTrees(send func(folder int, path string, data []byte) error) error {
	for number, t := range c.trees {
		u := upload{tree: t, buffer: make([]byte, min(c.Limits.MessageBytes/4, 1<<20))}
		u.send = func(path string, data []byte) error { return send(number, path, data) }
		if err := u.run(); err != nil {
			return fmt.Errorf("WithImportFS(%q): %w", t.dir, err)
		}
	}
	return nil
}

func (s *Session) receiveTrees(ctx context.Context) error {
	var root string
	defer func() { s.pinned.Load().removeAtEnd(root) }()
	return s.bridge.config.sendTrees(func(folder int, path string, data []byte) error {
		cmd := command{name: "add_file", label: [2]string{"path", path}, values: []Keyword{{"data", data}}, extra: fmt.Sprint(`,"folder":`, folder)}
		return s.do(ctx, &cmd, result{into: &root})
	})
}

// folderPrefix begins the name of each folder that this program's workers make.
var folderPrefix = sync.OnceValue(func() string { return "tnkbridge-" + strings.ToLower(rand.Text()[:12]) + "-" })

// removeAtEnd removes the folder of a worker that crashed or was killed. The worker
// gives the path, so only one that has the prefix, which nothing else has, is believed.
// A confined worker is not believed at all, and its folder goes with the sandbox's.
func (l *link) removeAtEnd(folder string) {
	if l.guard == nil && filepath.IsAbs(folder) && strings.HasPrefix(filepath.Base(folder), folderPrefix()) {
		l.cleaning.Go(func() {
			<-l.ended
			_ = os.RemoveAll(folder)
		})
	}
}

// An upload is a tree on its way to one worker.
type upload struct {
	tree
	send   func(path string, data []byte) error
	buffer []byte
	files  int
}

func (u *upload) run() error {
	if u.fsys == nil {
		return errors.New("the file system is nil")
	}
	err := u.sendFolder(".")
	if err == nil && u.files == 0 {
		err = errors.New("the folder holds no files")
	}
	return err
}

// sendFolder follows symbolic links, as an import from disk would.
func (u *upload) sendFolder(folder string) error {
	entries, err := fs.ReadDir(u.fsys, path.Join(u.dir, folder))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name := path.Join(folder, entry.Name())
		info, err := fs.Stat(u.fsys, path.Join(u.dir, name))
		switch {
		case errors.Is(err, fs.ErrNotExist): // a broken link, such as an editor's lock
			err = nil
		case err != nil, entry.Name() == "__pycache__":
		case info.IsDir():
			err = u.sendFolder(name)
		case info.Mode().IsRegular():
			err = u.sendFile(name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (u *upload) sendFile(name string) error {
	file, err := u.fsys.Open(path.Join(u.dir, name))
	if err != nil {
		return err
	}
	defer file.Close()
	u.files++
	for more := true; more; {
		n := 0
		for n < len(u.buffer) && err == nil { // io.ReadFull would hide a file that is cut short
			var got int
			got, err = file.Read(u.buffer[n:])
			n += got
		}
		if more = err == nil; more || errors.Is(err, io.EOF) {
			err = u.send(name, u.buffer[:n])
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}
