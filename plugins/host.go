package plugins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tnkbridge/tnkbridge/handles"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
	"github.com/tnkbridge/tnkbridge/plugins/internal/config"
)

// maxHandles bounds the live handles of a host.
const maxHandles = 5_000_000

// A Host holds the libraries of one configuration.
type Host struct {
	settings
	store    *handles.Store[*instance]
	close    func() error
	releases atomic.Uint64 // how many handles have left the store

	// These do not change after Open.
	libraries []*library
	boxes     map[string]*box
}

// Open loads the libraries that a nyash.toml or nyash_box.toml names, and
// creates their singletons. path may be a folder that has such a file; if it is
// empty, the working directory and NYASH_ROOT are tried. ctx bounds the opening only.
//
// A library that is missing or unfit is skipped with a warning, and its boxes
// give the reason when they are used.
func Open(ctx context.Context, path string, opts ...Option) (*Host, error) {
	file, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	h := &Host{settings: newSettings(opts), boxes: map[string]*box{}}
	h.store = handles.NewStore(maxHandles, func(in *instance) error {
		h.releases.Add(1)
		return in.release()
	})
	h.close = sync.OnceValue(h.shutDown)
	mu := new(sync.Mutex)
	h.stdout, h.stderr = serialised(h.stdout, mu), serialised(h.stderr, mu)
	if err := h.load(ctx, file); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (h *Host) load(ctx context.Context, file *config.File) error {
	if len(file.Libraries) == 0 {
		h.warn(file.Path + ": the file names no library")
	}
	for _, declared := range file.Libraries {
		l, err := newLibrary(h, file, declared)
		if err != nil {
			return err
		}
		h.libraries = append(h.libraries, l)
		warnings := l.open(ctx)
		if err := ctx.Err(); err != nil {
			return fmt.Errorf("load %s: %w", l.name, err)
		}
		for _, b := range l.boxes {
			switch first := h.boxes[b.Name]; {
			case first == nil || first.err != nil && b.err == nil:
				h.boxes[b.Name] = b
			case b.err == nil:
				warnings = append(warnings, fmt.Sprintf("%s is taken from %s, which provides it too", b.Name, first.library.name))
			}
		}
		for _, text := range warnings {
			h.warn(fmt.Sprintf("%s: %s: %s", file.Path, l.name, text))
		}
	}
	for key := range h.args {
		if h.boxes[key[0]] == nil {
			return fmt.Errorf("arguments of %s.%s: %w", key[0], key[1], h.noSuchBox(key[0]))
		}
	}
	return nil
}

// Close finalises every instance, newest first, and shuts the libraries down.
func (h *Host) Close() error { return h.close() }

func (h *Host) shutDown() error {
	errs := []error{h.store.Close()}
	for _, l := range slices.Backward(h.libraries) {
		errs = append(errs, l.close())
	}
	return errors.Join(errs...)
}

// Has reports whether the configuration names a box, even one that did not load.
func (h *Host) Has(box string) bool { return h.boxes[box] != nil }

// Box describes a type of box.
type Box struct {
	Name      string
	TypeID    uint32
	Library   string // its name in the configuration
	Path      string // the library's file, if it was found
	ABI       int    // 1 for BID-FFI and 2 for TypeBox
	Isolated  bool
	Singleton bool
	Methods   []Method // those that the configuration names, by id, without birth and fini
	Err       error    // why the box cannot be used, if it cannot
}

// Method describes a method, with the id that calls use.
type Method struct {
	Name          string
	ID            uint32
	ReturnsResult bool
}

// Boxes describes the boxes, in the order of their names.
func (h *Host) Boxes() []Box {
	var boxes []Box
	for _, name := range slices.Sorted(maps.Keys(h.boxes)) {
		b := h.boxes[name]
		boxes = append(boxes, Box{
			Name: name, TypeID: b.TypeID, Library: b.library.name, Path: b.library.path, ABI: b.binding.ABI,
			Isolated: b.library.isolated, Singleton: b.Singleton, Methods: slices.Clone(b.listed), Err: b.err,
		})
	}
	return boxes
}

// box returns a box that can be used.
func (h *Host) box(name string) (*box, error) {
	b := h.boxes[name]
	if b == nil {
		return nil, h.noSuchBox(name)
	}
	if b.err != nil {
		return nil, fmt.Errorf("%s of %s did not load: %w", name, b.library.name, b.err)
	}
	return b, nil
}

func (h *Host) noSuchBox(name string) error {
	return fmt.Errorf("%w: no box is called %q; the configuration has %s", ErrInvalidType, name, inWords(slices.Sorted(maps.Keys(h.boxes))))
}

func inWords(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

// boxOfType returns the box for a type id in a result of from's. Configurations
// give one id to boxes of different libraries, so its own comes first. Plugins
// write 0 for the type of the box that was called.
func (h *Host) boxOfType(id uint32, from *box) *box {
	if id == 0 || id == from.TypeID {
		return from
	}
	for _, l := range append([]*library{from.library}, h.libraries...) {
		for _, b := range l.boxes {
			if b.TypeID == id && b.err == nil {
				return b
			}
		}
	}
	return nil
}

// serialised lets several children share a writer. A file is given to them as it is.
func serialised(w io.Writer, mu *sync.Mutex) io.Writer {
	if _, isFile := w.(*os.File); isFile || w == nil {
		return w
	}
	return syncio.Writer{Lock: mu, To: w}
}
