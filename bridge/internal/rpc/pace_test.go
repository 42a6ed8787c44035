package rpc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/internal/cores"
)

func TestPollingNeedsBackToBackCallsAndCores(t *testing.T) {
	defer func(usable func() float64) { cores.Usable = usable }(cores.Usable)
	// polls sends a message so long after the last one came.
	polls := func(p *pace, pause time.Duration, allowed bool) bool {
		p.heard = time.Since(epoch) - pause
		p.sending(allowed)
		return p.eager.Load()
	}
	const atOnce = -time.Hour
	var first, second pace
	cores.Usable = func() float64 { return 2 }
	assert.True(t, polls(&first, atOnce, true))
	assert.False(t, polls(&first, atOnce, false), "turned off")
	assert.False(t, polls(&first, time.Millisecond, true), "after a pause")
	assert.False(t, polls(&second, atOnce, true), "beside a busy worker")

	first.received(0)
	for range longestPause - 1 {
		assert.False(t, polls(&second, atOnce, true), "while that is recent")
	}
	assert.True(t, polls(&second, atOnce, true))
	cores.Usable = func() float64 { return 1.5 }
	assert.False(t, polls(&second, atOnce, true), "under a quota")
	second.received(0)
	assert.Zero(t, busy.Load())
}
