package frame

import (
	"bytes"
	"context"
	"io"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// eachSink runs a test over a real connection, and over one that does as Windows's does.
func eachSink(t *testing.T, test func(*testing.T, *Writer, *Reader, io.Closer)) {
	for _, name := range []string{"direct", "in the background"} {
		t.Run(name, func(t *testing.T) {
			listener, err := pipe.Listen()
			require.NoError(t, err)
			defer listener.Close()
			accepted := make(chan *pipe.Conn)
			go func() {
				defer close(accepted)
				if conn, err := listener.Accept(); err == nil {
					far, _ := pipe.Adopt(conn)
					accepted <- far
				}
			}()
			conn, err := pipe.Dial(t.Context(), listener.Addr().String())
			require.NoError(t, err)
			near, err := pipe.Adopt(conn)
			require.NoError(t, err)
			far := <-accepted
			defer near.Close()
			defer far.Close()
			var sink Sink = near
			if name != "direct" {
				sink = neverDirect{near}
			}
			test(t, NewWriter(sink), NewReader(far, DefaultLimit), far)
		})
	}
}

type neverDirect struct{ io.Writer }

func (neverDirect) WriteUntil(<-chan struct{}, []byte) int { return 0 }

func next(t *testing.T, r *Reader) (Header, []byte) {
	h, err := r.Header()
	require.NoError(t, err)
	payload, err := r.Payload(h)
	require.NoError(t, err)
	return h, payload
}

func TestConcurrentWritesToAPausedReader(t *testing.T) {
	eachSink(t, func(t *testing.T, w *Writer, r *Reader, _ io.Closer) {
		const writers = 24
		content := func(id uint32) []byte {
			return bytes.Repeat([]byte{byte(id)}, []int{3, largestCopied, 1 << 20}[id%3]+int(id%2))
		}
		var group sync.WaitGroup
		for id := range uint32(writers) {
			group.Go(func() { assert.NoError(t, w.Write(t.Context(), Header{Method: 1, ID: id}, content(id))) })
		}
		time.Sleep(50 * time.Millisecond)
		seen := map[uint32]bool{}
		for range writers {
			h, payload := next(t, r)
			require.True(t, bytes.Equal(content(h.ID), payload))
			seen[h.ID] = true
		}
		group.Wait()
		assert.Len(t, seen, writers)
	})
}

func TestQueuedFramesKeepTheirHeadersAndAreBounded(t *testing.T) {
	eachSink(t, func(t *testing.T, w *Writer, r *Reader, _ io.Closer) {
		var taken uint32
		payload := make([]byte, 100)
		for ; w.TryWrite(Header{Method: 1, ID: taken}, payload, true); taken++ {
			payload[0]++
			require.Less(t, taken, uint32(100_000), "the writer takes frames without end")
		}
		require.Greater(t, taken, uint32(16))
		w.Post(Header{Method: Abort, ID: taken})
		for id := range taken {
			h, payload := next(t, r)
			require.Equal(t, Header{Method: 1, ID: id, Length: 100}, h)
			require.Equal(t, byte(id), payload[0])
		}
		h, _ := next(t, r)
		assert.Equal(t, Header{Method: Abort, ID: taken}, h)
	})
}

func TestACancelledWriteIsWholeOrAbsent(t *testing.T) {
	eachSink(t, func(t *testing.T, w *Writer, r *Reader, _ io.Closer) {
		payload := bytes.Repeat([]byte{7}, 8<<20)
		for id, want := range []error{nil, context.DeadlineExceeded} {
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			assert.Equal(t, want, w.Write(ctx, Header{Method: 1, ID: uint32(id)}, payload))
			cancel()
		}
		clear(payload)
		w.Post(Header{Method: Abort})
		_, got := next(t, r)
		assert.Equal(t, 8<<20, bytes.Count(got, []byte{7}))
		h, _ := next(t, r)
		assert.Equal(t, Header{Method: Abort}, h)
	})
}

func TestWritesFailOnceThePeerIsGone(t *testing.T) {
	eachSink(t, func(t *testing.T, w *Writer, _ *Reader, far io.Closer) {
		time.AfterFunc(20*time.Millisecond, func() { far.Close() })
		_ = w.Write(t.Context(), Header{Method: 1}, make([]byte, 8<<20))
		w.Drain(t.Context())
		assert.Error(t, w.Write(t.Context(), Header{Method: 1}, nil))
	})
}

func TestABatonThatLiesIsTakenOnce(t *testing.T) {
	found := make(chan struct{}, 2)
	b := NewBaton(func() { found <- struct{}{} })
	assert.False(t, b.Take())
	for range 3 {
		b.Leave()
		<-found
		assert.False(t, b.Take())
	}
	for end := time.Now().Add(30 * time.Millisecond); time.Now().Before(end); {
		if b.Leave(); !b.Take() {
			<-found
		}
	}
	time.Sleep(5 * lapse)
	assert.Empty(t, found)
}
