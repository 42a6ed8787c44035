package pipes

import (
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASlowWireIsReadInThePoller(t *testing.T) {
	w, theirIn, theirOut, err := NewWire()
	require.NoError(t, err)
	defer theirIn.Close()
	defer theirOut.Close()
	defer w.Close()
	buffer, parking := make([]byte, 8), &w.in.parking
	park := func() {
		for range 2 * parkAfter {
			n, err := w.TryRead(buffer, 0, 5*time.Millisecond)
			require.True(t, n == 0 && err == nil, "%d, %v", n, err)
		}
		require.NotNil(t, parking.file.Load())
	}

	park()
	time.AfterFunc(5*time.Millisecond, func() { _, _ = theirOut.WriteString("late") })
	n, err := w.Read(buffer)
	require.NoError(t, err)
	assert.Equal(t, "late", string(buffer[:n]))
	_, _ = w.TryRead(buffer, 0, BriefWait)
	assert.Nil(t, parking.file.Load())

	park()
	time.AfterFunc(5*time.Millisecond, w.in.wake)
	_, err = w.Read(buffer)
	assert.Equal(t, io.EOF, err, "though the other end is still open")
}
