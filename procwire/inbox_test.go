package procwire

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
)

func (f *family) unread() (size int64) {
	f.link.mu.Lock()
	defer f.link.mu.Unlock()
	for _, in := range f.link.pending {
		size += in.size
	}
	return size
}

func TestASlowLoopSlowsTheChild(t *testing.T) {
	f := spawn(t, Config{})
	seen := 0
	for _, err := range endless.Call(t.Context(), f.Parent, 100_000) {
		require.NoError(t, err)
		if seen++; seen%200 == 1 {
			assert.Less(t, settled(t, f.unread), 2*defaultUnread.soft)
		}
		if seen > 200 {
			break
		}
	}
	f.hears(t, "aborted")
	f.works(t)
}

func TestAStreamEndsWithItsContext(t *testing.T) {
	f := spawn(t, Config{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var errs []error
	for _, err := range endless.Call(ctx, f.Parent, 10) {
		cancel()
		errs = append(errs, err)
	}
	assert.Equal(t, []error{nil, context.Canceled}, errs)
	f.hears(t, "aborted")
}

func TestALoopMayCallTheChild(t *testing.T) {
	f := spawn(t, Config{})
	seen := 0
	for chunk, err := range chunks.Call(t.Context(), f.Parent, slices.Repeat([]int{1 << 20}, 24)) {
		require.NoError(t, err)
		if seen == 0 {
			settled(t, f.unread)
		}
		assert.Len(t, check.Must(echoRaw.Call(t.Context(), f.Parent, chunk))(t), 1<<20)
		assert.Len(t, check.Must(check.Collect(count.Call(t.Context(), f.Parent, countRequest{To: 2})))(t), 2)
		seen++
	}
	assert.Equal(t, 24, seen)
}

func TestAStreamThatBlocksOtherCallsIsGivenUp(t *testing.T) {
	f := spawn(t, Config{unread: unreadLimits{soft: 1 << 16, hard: 1 << 18, patience: 50 * time.Millisecond}})
	var last error
	for _, last = range endless.Call(t.Context(), f.Parent, 1<<15) {
		assert.Less(t, f.unread(), int64(1<<19))
		f.works(t)
	}
	assert.ErrorIs(t, last, ErrOverflow)
	f.hears(t, "aborted")
}

func TestAListenerMayCallTheChildAndCloseIt(t *testing.T) {
	parents, done := make(chan *Parent, 1), make(chan error, 2)
	f := spawn(t, Config{Events: []Listener{news.Listener(func(string) {
		p := <-parents
		done <- check.Failure(double.Call(t.Context(), p, 1))
		done <- p.Close()
	})}})
	parents <- f.Parent
	require.NoError(t, announce.Send(t.Context(), f.Parent, "go"))
	assert.NoError(t, receive(t, done))
	assert.NoError(t, receive(t, done))
}

func TestEventsThatBlockCallsAreDroppedAloud(t *testing.T) {
	gate := make(chan struct{})
	defer close(gate)
	f := spawn(t, Config{
		unread: unreadLimits{soft: 500, hard: 1000, patience: 10 * time.Millisecond},
		Events: []Listener{news.Listener(func(string) { <-gate })},
	})
	for range 30 {
		require.NoError(t, announce.Send(t.Context(), f.Parent, "more"))
	}
	eventually(t, "the log", func() bool {
		f.works(t)
		return strings.Contains(f.output.String(), "events are dropped")
	})
}
