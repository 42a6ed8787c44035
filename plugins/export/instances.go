package export

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"sync"

	"github.com/tnkbridge/tnkbridge/handles"
)

// maxInstances bounds the live instances of a plugin.
const maxInstances = 5_000_000

// An instance is a Go object that a host knows by id.
type instance struct {
	box    *box
	id     uint32
	object reflect.Value

	mu        sync.Mutex // held while a call uses the object
	finalised bool
}

// instances are a plugin's live ones. No id is used twice, even after a shutdown.
type instances struct {
	store *handles.Store[*instance]

	mu       sync.Mutex
	session  *handles.Session[*instance]
	byObject map[any]*instance
}

func newInstances() *instances {
	all := &instances{byObject: map[any]*instance{}}
	all.store = handles.NewStore(maxInstances, all.finalise)
	all.session = all.store.NewSession()
	return all
}

// adopt returns an object's instance. One that has an instance keeps it, so that it is closed once.
func (all *instances) adopt(b *box, object reflect.Value) (in *instance, isNew bool, err error) {
	if in, isNew, err = all.put(b, object); err != nil {
		return nil, false, errors.Join(err, closeObject(object))
	}
	return in, isNew, nil
}

func (all *instances) put(b *box, object reflect.Value) (in *instance, isNew bool, err error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if in = all.byObject[object.Interface()]; in != nil {
		return in, false, nil
	}
	in = &instance{box: b, object: object}
	id, err := all.session.Put(in)
	if err == nil && id > math.MaxUint32 {
		return nil, false, errors.New("every instance id of 32 bits has been used")
	}
	if in.id = uint32(id); err == nil && b.goType.Elem().Size() > 0 { // pointers to nothing may all be equal
		all.byObject[object.Interface()] = in
	}
	return in, true, err
}

func (all *instances) current() *handles.Session[*instance] {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.session
}

func (all *instances) get(b *box, id uint32) (*instance, error) {
	in, err := all.current().Get(handles.ID(id))
	if err != nil || in.box != b {
		return nil, stale(b, id)
	}
	return in, nil
}

func stale(b *box, id uint32) error {
	return fmt.Errorf("%w: no %s has the id %d", handles.ErrStale, b.Name, id)
}

func (all *instances) release(in *instance) error { return all.current().Release(handles.ID(in.id)) }

func (all *instances) releaseAll() error {
	all.mu.Lock()
	old := all.session
	all.session = all.store.NewSession()
	all.mu.Unlock()
	return old.Close()
}

func (all *instances) finalise(in *instance) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.finalised = true
	all.mu.Lock()
	delete(all.byObject, in.object.Interface())
	all.mu.Unlock()
	return closeObject(in.object)
}

func closeObject(object reflect.Value) error {
	if closer, ok := object.Interface().(io.Closer); ok {
		return recovering(closer.Close)
	}
	return nil
}

// using runs body with the instances to itself. They are locked in the order of their ids, so calls cannot deadlock.
func using(used []*instance, body func() error) error {
	slices.SortFunc(used, func(a, b *instance) int { return cmp.Compare(a.id, b.id) })
	for _, in := range slices.Compact(used) {
		in.mu.Lock()
		defer in.mu.Unlock()
		if in.finalised {
			return stale(in.box, in.id)
		}
	}
	return body()
}
