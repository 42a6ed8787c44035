package plugins

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tnkbridge/tnkbridge/plugins/internal/config"
	"github.com/tnkbridge/tnkbridge/plugins/internal/native"
)

const (
	// gracePeriod is how long a cancelled call may run on in a child before that is killed.
	gracePeriod = 2 * time.Second
	// closeTimeout is how long a release or a shutdown waits for a busy library.
	closeTimeout = 5 * time.Second
)

// A library is one of a host's.
type library struct {
	host       *Host
	name, path string
	missing    error // why there is no path
	isolated   bool
	boxes      []*box

	thread *native.Thread
	local  *localLibrary // if it is not isolated
	image  atomic.Pointer[image]

	// These belong to the thread.
	started, closed bool
	args            []byte
}

func newLibrary(h *Host, file *config.File, declared config.Library) (*library, error) {
	l := &library{host: h, name: declared.Name}
	for _, b := range declared.Boxes {
		box, err := newBox(l, b)
		if err != nil {
			return nil, err
		}
		l.boxes = append(l.boxes, box)
	}
	if l.path, l.missing = file.Locate(declared); l.path == "" {
		return l, nil
	}
	// A second Go runtime would take over this one's signals, and with them its preemption.
	if l.isolated = h.isolate || declared.Isolate || native.BuiltWithGo(l.path); l.isolated {
		l.thread = native.NewThread(false)
	} else {
		l.local = localLibraryOf(l.path)
		l.thread = l.local.thread
	}
	return l, nil
}

// open loads the library and returns its warnings. A box that cannot be used
// has its err set. If ctx ends first, the boxes must not be looked at.
func (l *library) open(ctx context.Context) []string {
	if l.missing != nil {
		return l.disable(l.missing)
	}
	var warnings []string
	if err := l.do(ctx, &native.Job{Run: func() { warnings = l.prepare() }}); err != nil {
		return nil
	}
	return warnings
}

func (l *library) disable(err error) []string {
	for _, b := range l.boxes {
		b.err = err
	}
	return []string{"skipped: " + err.Error()}
}

func (l *library) prepare() (warnings []string) {
	img, err := l.load()
	if err != nil {
		return l.disable(err)
	}
	usable := false
	for _, b := range l.boxes {
		b.binding, b.err = img.module.Bind(b.Name)
		usable = usable || b.err == nil
	}
	if usable {
		if err := l.start(img); err != nil {
			return l.disable(err)
		}
	}
	for _, b := range l.boxes {
		if b.err == nil {
			var disagreements []string
			disagreements, b.err = b.resolveAll(img)
			warnings = append(warnings, disagreements...)
		}
		if b.err == nil && b.Singleton {
			_, b.err = b.singletonOf(img)
		}
		if b.err != nil {
			warnings = append(warnings, fmt.Sprintf("%s is skipped: %v", b.Name, b.err))
		}
	}
	return warnings
}

func (l *library) load() (img *image, err error) {
	if !l.isolated {
		if img, err = l.local.load(l.path); err == nil {
			l.image.Store(img)
		}
		return img, err
	}
	child, err := native.Start(l.host.env, l.host.stdout, l.host.stderr)
	if err != nil {
		return nil, err
	}
	img = newImage(child, child)
	l.image.Store(img) // now, so that a library that hangs as it loads can be killed
	if err := child.Load(l.path); err != nil {
		child.Close()
		return nil, err
	}
	return img, nil
}

// start runs the library's init, unless another host in this process has.
func (l *library) start(img *image) error {
	if img.users == 0 {
		if err := img.module.Init(); err != nil {
			return err
		}
	}
	img.users++
	l.started = true
	return nil
}

// running returns the library's image, which after a crash is a new one.
func (l *library) running() (*image, error) {
	if l.closed {
		return nil, ErrClosed
	}
	if img := l.image.Load(); !img.gone() {
		return img, nil
	}
	img, err := l.load()
	if err != nil {
		return nil, fmt.Errorf("restart %s: %w", l.name, err)
	}
	for _, b := range l.boxes {
		if err == nil && b.binding.ABI != 0 {
			_, err = img.module.Bind(b.Name) // in the same order, so the slots are the same
		}
	}
	if err == nil {
		err = l.start(img)
	}
	if err != nil {
		img.child.Close()
		return nil, fmt.Errorf("restart %s: %w", l.name, err)
	}
	return img, nil
}

// do runs a job on the library's thread.
func (l *library) do(ctx context.Context, job *native.Job) error {
	unfinished, err := l.thread.Do(ctx, job)
	if unfinished != nil && l.isolated {
		go l.killUnless(unfinished)
	}
	return closedIfStopped(err)
}

func closedIfStopped(err error) error {
	if errors.Is(err, native.ErrStopped) {
		return ErrClosed
	}
	return err
}

// killUnless ends an isolated library if done does not close within the grace period.
func (l *library) killUnless(done <-chan struct{}) {
	select {
	case <-done:
	case <-time.After(gracePeriod):
		l.kill()
	}
}

func (l *library) kill() {
	if img := l.image.Load(); img != nil && img.child != nil {
		img.child.Kill()
	}
}

func (l *library) close() error {
	if l.thread == nil {
		return nil
	}
	var err error
	inTime := l.thread.Post(closeTimeout, func() { err = l.stop() })
	if l.isolated {
		l.kill()
		l.thread.Stop()
	}
	if !inTime {
		return fmt.Errorf("%s was still busy after %s, and has not shut down", l.name, closeTimeout)
	}
	return err
}

func (l *library) stop() error {
	l.closed = true
	img := l.image.Load()
	if !l.started || img.gone() {
		return nil
	}
	var errs []error
	for _, b := range slices.Backward(l.boxes) {
		if b.singleton != nil {
			errs = append(errs, b.singleton.drop())
		}
	}
	if img.users--; img.users == 0 && !img.gone() {
		if err := img.module.Shutdown(); err != nil {
			errs = append(errs, fmt.Errorf("shut down %s: %w", l.name, err))
		}
		img.forget()
	}
	if img.child != nil {
		img.child.Close()
	}
	return errors.Join(errs...)
}
