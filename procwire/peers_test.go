package procwire

import (
	"bytes"
	"context"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/procwire/internal/nodetest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestOurChildUnderNode(t *testing.T) {
	nodetest.Each(t, func(t *testing.T, r nodetest.Release) {
		assert.Equal(t, "passed\n", r.Run(t, "testdata/parent.js", role("child")...))
	})
}

func TestNodeHearsWhyOurChildFailed(t *testing.T) {
	nodetest.Each(t, func(t *testing.T, r nodetest.Release) {
		assert.Contains(t, r.Run(t, "testdata/parent.js", role("failing")...), "no configuration")
	})
}

func TestOurParentOverNode(t *testing.T) {
	nodetest.Each(t, func(t *testing.T, r nodetest.Release) {
		config := Config{Command: r.Command(t, "testdata/child.js"), Methods: common, Auth: true, CloseTimeout: 200 * time.Millisecond}
		if r == nodetest.New {
			config.CloseTimeout, config.Heartbeat = patience, Heartbeat{10 * time.Millisecond, patience}
		}
		f := spawn(t, config)
		testEveryResponse(t, f)
		if r == nodetest.New {
			assert.NoError(t, f.Close())
		} else { // which never reads its stdin
			assert.ErrorContains(t, f.Close(), "killed, since it did not exit within 200ms")
		}
	})
}

func TestOurParentOverOurChild(t *testing.T) {
	f := spawn(t, Config{Methods: common, Auth: true, Heartbeat: Heartbeat{10 * time.Millisecond, patience}})
	testEveryResponse(t, f)
	assert.NoError(t, f.Close())
}

func testEveryResponse(t *testing.T, f *family) {
	ctx, p := t.Context(), f.Parent
	type parcel struct {
		Text  string `json:"someText"`
		Ratio float64
		Data  []byte
		When  []time.Time
		Next  *parcel
	}
	sent := parcel{"héllo 🐧", 2, []byte{0, 255}, []time.Time{time.UnixMilli(1e12 + 123).UTC(), time.UnixMilli(-1).UTC()}, nil}
	assert.Equal(t, sent, check.Must(Result[parcel, parcel]{Name: "echo"}.Call(ctx, p, sent))(t))
	assert.Equal(t, tnkvalue.None(), check.Must(echo.Call(ctx, p, tnkvalue.None()))(t))
	assert.Empty(t, check.Must(echoRaw.Call(ctx, p, nil))(t))
	assert.NoError(t, check.Failure(confirm.Call(ctx, p, struct{}{})))
	f.works(t)

	var remote *RemoteError
	require.ErrorAs(t, check.Failure(refuse.Call(ctx, p, "not today")), &remote)
	assert.Equal(t, "not today", remote.Message)

	assert.Empty(t, check.Must(check.Collect(count.Call(ctx, p, countRequest{})))(t))
	assert.Len(t, check.Must(check.Collect(count.Call(ctx, p, countRequest{To: 2000})))(t), 2000)
	assert.Equal(t, [][]byte{{0}, {}, {2, 2}}, check.Must(check.Collect(chunks.Call(ctx, p, []int{1, 0, 2})))(t))
	items, err := check.Collect(count.Call(ctx, p, countRequest{3, "ran dry"}))
	assert.Equal(t, []int{0, 1, 2}, items)
	assert.EqualError(t, err, "ran dry")

	// A Node child answers the failure with the id 0, which must not become an event.
	require.NoError(t, announce.Send(ctx, p, ""))
	for i := range 50 {
		require.NoError(t, announce.Send(ctx, p, strconv.Itoa(i)))
	}
	for i := range 50 {
		f.hears(t, strconv.Itoa(i))
	}

	cancellable, cancel := context.WithCancel(ctx)
	hanging := later(func() error { return check.Failure(hang.Call(cancellable, p, struct{}{})) })
	f.hears(t, "hanging")
	f.works(t)
	cancel()
	assert.ErrorIs(t, receive(t, hanging), context.Canceled)
	f.hears(t, "aborted")

	var group sync.WaitGroup
	for g := range 40 {
		group.Go(func() {
			for _, size := range []int{1, 100, 40_000, 10, g % 8 << 18, 5} {
				data := bytes.Repeat([]byte{byte(g)}, size)
				reply, err := echoRaw.Call(ctx, p, data)
				assert.NoError(t, err)
				assert.True(t, bytes.Equal(data, reply))
				Recycle(reply)
			}
		})
	}
	group.Wait()
	assert.Empty(t, f.news)
}
