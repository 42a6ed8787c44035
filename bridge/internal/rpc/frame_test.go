package rpc

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// A message is cut the same however much of the stream has arrived, and lies within what it takes.
func FuzzCut(f *testing.F) {
	c := &Conn{options: Options{Frames: true}}
	m := &Outgoing{}
	m.AddData([]byte("data"))
	start := c.begin()
	c.out.queued = append(c.out.queued, "{}\n"...)
	c.finish(start, 0, 7, m)
	got, length := cut(c.out.queued, 0)
	require.Equal(f, Message{ID: 7, Body: []byte("{}"), Data: []byte("data")}, got)
	require.Len(f, c.out.queued, length)

	f.Add([]byte("{}\n{"))
	for at := range c.out.queued {
		for _, b := range []byte{0, 25, 0xff} {
			damaged := append([]byte{}, c.out.queued...)
			damaged[at] = b
			f.Add(damaged)
		}
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		for n := 1; n <= len(stream); n++ {
			early, wanted := cut(stream[:n], 0)
			whole, length := cut(stream, 0)
			require.LessOrEqual(t, wanted, length)
			if wanted <= n {
				require.Equal(t, whole, early)
				require.LessOrEqual(t, len(whole.Body)+len(whole.Data), length)
			}
		}
	})
}
