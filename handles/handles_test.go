package handles_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/handles"
)

func put[T any](t *testing.T, s *handles.Session[T], v T) handles.ID {
	t.Helper()
	id, err := s.Put(v)
	require.NoError(t, err)
	return id
}

func TestAnIDNamesOneValueOfOneSession(t *testing.T) {
	store := handles.NewStore[string](0, nil)
	ours, theirs := store.NewSession(), store.NewSession()
	id := put(t, ours, "first")

	_, err := theirs.Get(id)
	assert.ErrorIs(t, err, handles.ErrStale)
	require.NoError(t, theirs.Release(id))
	assert.Equal(t, 1, ours.Len(), "another session cannot release it")

	require.NoError(t, ours.Release(id))
	assert.NotEqual(t, id, put(t, ours, "second"))
	_, err = ours.Get(id)
	assert.ErrorIs(t, err, handles.ErrStale)
}

func TestQuota(t *testing.T) {
	store := handles.NewStore[int](1, nil)
	first := store.NewSession()
	put(t, first, 1)
	_, err := store.NewSession().Put(2)
	assert.ErrorIs(t, err, handles.ErrQuota)
	require.NoError(t, first.Close())
	put(t, store.NewSession(), 2)
}

func TestCloseGoesOnAfterAnError(t *testing.T) {
	problem := errors.New("problem")
	var s *handles.Session[int]
	var left []int
	store := handles.NewStore(0, func(int) error {
		left = append(left, s.Len())
		return problem
	})
	s = store.NewSession()
	for i := range 3 {
		put(t, s, i)
	}
	assert.ErrorIs(t, store.Close(), problem)
	assert.Equal(t, []int{2, 1, 0}, left, "a release may use the store, where older values remain")
	_, err := s.Put(4)
	assert.ErrorIs(t, err, handles.ErrClosed)
}

func TestEachValueIsReleasedOnce(t *testing.T) {
	var stored, released atomic.Int64
	store := handles.NewStore(0, func(int) error {
		released.Add(1)
		return nil
	})
	s := store.NewSession()
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for id, err := s.Put(0); err == nil; id, err = s.Put(0) {
				if stored.Add(1) > 2000 {
					assert.NoError(t, s.Close())
				}
				assert.NoError(t, s.Release(id-1))
			}
		})
	}
	group.Wait()
	assert.Equal(t, stored.Load(), released.Load())
	assert.Zero(t, store.Len())
}

func Example() {
	store := handles.NewStore(100, func(name string) error {
		fmt.Println("releasing", name)
		return nil
	})
	session := store.NewSession()
	id, _ := session.Put("connection")
	_, _ = session.Put("cursor")
	fmt.Println(session.Get(id))
	session.Close()
	// Output:
	// connection <nil>
	// releasing cursor
	// releasing connection
}
