package plugins

import (
	"errors"
	"os"
	"sync"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/plugins/internal/native"
)

// A localLibrary is a library in this process. Its code and data exist once however
// many hosts open it, so they share its thread, its init and its instances.
type localLibrary struct {
	file   os.FileInfo
	thread *native.Thread
	image  *image // belongs to the thread
}

var localLibraries struct {
	sync.Mutex
	all []*localLibrary
}

func localLibraryOf(path string) *localLibrary {
	file, _ := os.Stat(path)
	localLibraries.Lock()
	defer localLibraries.Unlock()
	for _, l := range localLibraries.all {
		if os.SameFile(l.file, file) {
			return l
		}
	}
	l := &localLibrary{file: file, thread: native.NewThread(true)}
	localLibraries.all = append(localLibraries.all, l)
	return l
}

func (l *localLibrary) load(path string) (*image, error) {
	if l.image == nil {
		module, err := native.Load(path)
		if err != nil {
			return nil, err
		}
		l.image = newImage(module, nil)
	}
	return l.image, nil
}

// An image is one load of a library.
type image struct {
	module native.Module
	child  *native.Child // nil in this process
	users  int           // the libraries that started it and have not stopped; belongs to the thread

	mu   sync.Mutex
	refs map[identity]int
}

// An identity tells the instances of an image apart. Each box counts its own ids.
type identity struct {
	box string
	id  uint32
}

func newImage(module native.Module, child *native.Child) *image {
	return &image{module: module, child: child, refs: map[identity]int{}}
}

func (img *image) gone() bool { return img.child != nil && img.child.Exited() }

// count changes the number of references to an instance, and returns the new one.
func (img *image) count(who identity, by int) int {
	img.mu.Lock()
	defer img.mu.Unlock()
	n := img.refs[who] + by
	if img.refs[who] = n; n <= 0 {
		delete(img.refs, who)
	}
	return n
}

// forget drops the counts after a shutdown, when the plugin may issue the same ids again.
func (img *image) forget() {
	img.mu.Lock()
	defer img.mu.Unlock()
	clear(img.refs)
}

// An instance is one reference to an object of a plugin's.
type instance struct {
	box   *box
	image *image
	id    uint32
}

// retain counts one more reference, which a drop or a release must match.
func (in *instance) retain() *instance {
	in.image.count(identity{in.box.Name, in.id}, 1)
	return in
}

// drop gives up a reference, and calls fini after the last. It runs on the
// library's thread, so that no call can return the instance in between.
func (in *instance) drop() error {
	if in.image.count(identity{in.box.Name, in.id}, -1) != 0 || in.image.gone() || in.image.users == 0 {
		return nil
	}
	args, _ := bid.Begin(nil, 0)
	_, err := in.box.invoke(in.image, in.box.fini, in.id, args)
	if errors.Is(err, ErrInvalidMethod) { // the box has nothing to finalise
		return nil
	}
	return err
}

// release is drop for any goroutine. If the library stays busy, it happens later.
func (in *instance) release() error {
	var err error
	if in.box.library.thread.Post(closeTimeout, func() { err = in.drop() }) {
		return err
	}
	return nil
}
