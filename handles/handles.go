// Package handles stores Go values that another process refers to by number.
//
// A value belongs to one session, and no other session can reach it. Ids are
// never reused, so an old id is stale and never names another value.
package handles

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/google/uuid"
)

var (
	// ErrStale means that an id was released, never issued, or issued to another session.
	ErrStale = errors.New("stale handle")
	// ErrQuota means that the store holds as many values as it may.
	ErrQuota = errors.New("too many live handles")
	// ErrClosed means that the session or its store is closed.
	ErrClosed = errors.New("session closed")
)

// An ID names a value within its store. Ids count up from 1.
type ID uint64

// A Store holds the values of any number of sessions. It and its sessions are
// safe for concurrent use.
type Store[T any] struct {
	quota   int
	release func(T) error

	mu     sync.Mutex
	last   ID
	values map[ID]entry[T]
	closed bool
}

type entry[T any] struct {
	value   T
	session *Session[T]
}

// NewStore returns a store for at most quota live values, or any number if
// quota is 0. If release is not nil it is called once for each value that
// leaves, with no lock held, so it may use the store.
func NewStore[T any](quota int, release func(T) error) *Store[T] {
	return &Store[T]{quota: quota, release: release, values: map[ID]entry[T]{}}
}

// NewSession returns an empty session.
func (st *Store[T]) NewSession() *Session[T] {
	return &Session[T]{store: st, id: uuid.NewString(), ids: map[ID]struct{}{}}
}

// Len returns the number of live values in all sessions.
func (st *Store[T]) Len() int {
	st.mu.Lock()
	defer st.mu.Unlock()
	return len(st.values)
}

// Close releases every value, newest first, and closes every session.
func (st *Store[T]) Close() error {
	st.mu.Lock()
	st.closed = true
	ids := slices.Sorted(maps.Keys(st.values))
	st.mu.Unlock()
	return st.drop(nil, ids...)
}

// drop releases ids from last to first. Each value stays reachable until its
// own turn, so a release function can still use the older ones.
func (st *Store[T]) drop(owner *Session[T], ids ...ID) error {
	var errs []error
	for _, id := range slices.Backward(ids) {
		st.mu.Lock()
		e, ok := st.values[id]
		if ok = ok && (owner == nil || owner == e.session); ok {
			delete(st.values, id)
			delete(e.session.ids, id)
		}
		st.mu.Unlock()
		if ok && st.release != nil {
			errs = append(errs, st.release(e.value))
		}
	}
	return errors.Join(errs...)
}

// A Session owns some of a store's values.
type Session[T any] struct {
	store *Store[T]
	id    string

	// Guarded by store.mu.
	ids    map[ID]struct{}
	closed bool
}

// ID returns the session's UUID.
func (s *Session[T]) ID() string { return s.id }

// Put stores v. After an error v is still the caller's to release.
func (s *Session[T]) Put(v T) (ID, error) {
	st := s.store
	st.mu.Lock()
	defer st.mu.Unlock()
	switch {
	case s.closed || st.closed:
		return 0, ErrClosed
	case st.quota > 0 && len(st.values) >= st.quota:
		return 0, fmt.Errorf("%w: the limit is %d", ErrQuota, st.quota)
	}
	st.last++
	st.values[st.last] = entry[T]{v, s}
	s.ids[st.last] = struct{}{}
	return st.last, nil
}

// Get returns the value that id names in this session.
func (s *Session[T]) Get(id ID) (T, error) {
	s.store.mu.Lock()
	e := s.store.values[id]
	s.store.mu.Unlock()
	if e.session != s {
		var zero T
		return zero, fmt.Errorf("%w: %d is not in session %s", ErrStale, id, s.id)
	}
	return e.value, nil
}

// Release removes a value and returns the error of its release function. An id
// that is stale in this session is ignored.
func (s *Session[T]) Release(id ID) error { return s.store.drop(s, id) }

// Len returns the number of the session's live values.
func (s *Session[T]) Len() int {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	return len(s.ids)
}

// Close releases the session's values, newest first, since a newer one may
// depend on an older one. It returns the errors of all that failed.
func (s *Session[T]) Close() error {
	s.store.mu.Lock()
	s.closed = true
	ids := slices.Sorted(maps.Keys(s.ids))
	s.store.mu.Unlock()
	return s.store.drop(s, ids...)
}
