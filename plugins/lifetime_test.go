//go:build unix

package plugins_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestBirthInEveryForm(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		for _, box := range []string{"Probe", "TLVBirth", "ZeroBirth", "NoFini"} {
			in := r.Create(box, 41)
			assert.Equal(t, "42", r.Shows(in, "inc"), box)
			assert.NoError(t, r.Release(in), box)
		}
		assert.Equal(t, "birth:1 fini:1 birth:2 fini:2 birth fini birth:3", r.journal())
		_, err := r.New(t.Context(), "NoBirth")
		assert.ErrorIs(t, err, plugins.ErrInvalidMethod)
	})
}

func TestFiniFollowsTheLastReference(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		first := r.Create("Probe", 5)
		shared, err := r.Share(t.Context(), first)
		require.NoError(t, err)
		returned := r.Do(first, "self")
		clone, err := r.Clone(t.Context(), first)
		require.NoError(t, err)
		assert.Equal(t, "6", r.Shows(shared, "inc"))
		assert.Equal(t, "1", r.Shows(clone, "inc"))

		for _, handle := range []tnkvalue.Value{first, first, shared, tnkvalue.Int(1)} {
			require.NoError(t, r.Release(handle))
		}
		assert.ErrorIs(t, r.Fails(first, "inc"), plugins.ErrStaleHandle)
		assert.ErrorIs(t, r.Fails(returned, "echo", first), plugins.ErrStaleHandle)
		assert.ErrorIs(t, r.Fails(returned, "fini"), plugins.ErrInvalidMethod)
		assert.ErrorIs(t, r.Fails(returned, "birth"), plugins.ErrInvalidMethod)
		assert.Equal(t, "7", r.Shows(returned, "inc"))
		require.NoError(t, r.Release(returned))
		assert.Equal(t, "birth:1 birth:2 fini:1", r.journal())
	})
}

func TestClosingASessionFinalisesNewestFirst(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		r.Do(r.Create("TLVBirth"), "spawn", 0)
		assert.ErrorIs(t, r.Fails(r.probe, "inc"), plugins.ErrStaleHandle, "another session's handle")
		require.NoError(t, r.Close())
		require.NoError(t, r.Close())
		assert.ErrorIs(t, r.Fails(p, "inc"), plugins.ErrStaleHandle)
		_, err := r.New(t.Context(), "Probe")
		assert.ErrorIs(t, err, plugins.ErrClosed)
		assert.Equal(t, "birth:1 birth:2 birth:3 fini:3 fini:2 fini:1", r.journal())

		require.NoError(t, r.Host.Close())
		_, err = r.Host.NewSession().New(t.Context(), "Probe")
		assert.ErrorIs(t, err, plugins.ErrClosed)
	})
}

func TestHandlesInResults(t *testing.T) {
	// The other library comes first, and gives one of its boxes the same type id.
	other := fmt.Sprintf("[libraries.a]\npath = %q\nboxes = ['Only', 'Probe']\nOnly.type_id = 2\nProbe.type_id = 9\n", habits(t))
	r := open(t, other+describe(habits(t)))
	require.Len(t, r.warnings, 1)
	assert.Contains(t, r.warnings[0], "Probe is taken from a")
	from := r.Create("NoFini")
	for typeID, want := range map[int]string{0: "NoFini", 2: "TLVBirth", 4: "NoBirth", 9: "Probe"} {
		h, _ := r.Do(from, "spawn", typeID).Handle()
		assert.Equal(t, want, h.Type)
	}
	assert.ErrorIs(t, r.Fails(from, "spawn", 77), plugins.ErrInvalidType)
}

func TestHandlesOfAFailedResultAreReleased(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		handleThenJunk := []byte("\x01\x00\x02\x00\x08\x00\x08\x00\x01\x00\x00\x00\x08\x00\x00\x00\x14\x00\x00\x00")
		assert.ErrorIs(t, r.Fails(r.Create("Probe"), "reply", handleThenJunk), plugins.ErrABI)
		assert.Equal(t, "birth:1 fini:7", r.journal())
	})
}

func TestSingletonsInitAndShutdown(t *testing.T) {
	library := habits(t)
	config := fmt.Sprintf("[libraries.h]\npath = %q\nboxes = ['Only']\nOnly = { type_id = 6, singleton = true }\n", library)
	first, second := open(t, config), open(t, config)
	a, b := first.Create("Only"), first.Create("Only")
	first.Do(a, "inc")
	require.NoError(t, first.Release(a))
	assert.Equal(t, "2", first.Shows(b, "inc"))
	_, err := first.New(t.Context(), "Only", tnkvalue.Int(1))
	assert.ErrorIs(t, err, plugins.ErrInvalidArgs)
	require.NoError(t, first.Host.Close())
	assert.Equal(t, "1", second.Shows(second.Create("Only"), "inc"))
	require.NoError(t, second.Host.Close())

	r := open(t, describe(library))
	assert.Equal(t, "init birth:1 birth:2 fini:1 fini:2 shutdown init birth:3", r.journal(), "hosts share one init and one shutdown")
	assert.Equal(t, "0", r.Shows(r.Create("Probe"), "strays"), "and one thread")
}

func TestACancelledCallLeavesNothing(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		_, err := r.Call(ctx, p, "sleep", tnkvalue.Int(300))
		require.ErrorIs(t, err, context.DeadlineExceeded)
		_, err = r.Call(ctx, p, "inc")
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Equal(t, "1", r.Shows(p, "inc"))
		// On a loaded machine the deadline can come before the call begins.
		assert.Contains(t, []string{"birth:1 birth:2 fini:2", "birth:1"}, r.journal())
	})
}

func TestCloseDoesNotWaitForEver(t *testing.T) {
	t.Parallel()
	library := habits(t)
	host, err := plugins.Open(t.Context(), write(t, describe(library)))
	require.NoError(t, err)
	s := host.NewSession()
	for range 3 {
		_, err = s.New(t.Context(), "Probe")
		require.NoError(t, err)
	}
	busy, free := make(chan struct{}), make(chan struct{})
	go func() {
		_ = s.Sequence(t.Context(), "Probe", func(*plugins.Sequence) error {
			close(busy)
			<-free
			return nil
		})
	}()
	<-busy
	assert.ErrorContains(t, host.Close(), "habits was still busy after 5s")
	close(free)
	assert.Equal(t, "init birth:1 birth:2 birth:3 fini:3 fini:2 fini:1 shutdown init birth:4", open(t, describe(library)).journal())
}
