//go:build unix

package plugins_test

import (
	"context"
	"io"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestASequenceCallsAsASessionDoes(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		var escaped *plugins.Sequence
		err := r.Sequence(t.Context(), "Probe", func(q *plugins.Sequence) error {
			for method, args := range map[string][]any{
				"echo": {1, "a"}, "dump": {p}, "silent": nil, "code": {-5}, "big": {70000}, "nope": nil, "fini": nil,
			} {
				want, wantErr := r.Call(t.Context(), p, method, r.Values(args...)...)
				got, err := q.Call(p, method, r.Values(args...)...)
				assert.Equal(t, want, got, method)
				assert.Equal(t, wantErr, err, method)
			}
			own, err := r.New(t.Context(), "Probe")
			assert.NoError(t, err)
			for _, step := range []struct {
				on   tnkvalue.Value
				want int64
			}{{own, 1}, {p, 1}, {own, 2}} {
				got, _ := q.Call(step.on, "inc")
				assert.Equal(t, tnkvalue.Int(step.want), got)
			}
			_, err = q.Call(tnkvalue.Bytes(nil), "inc")
			assert.ErrorIs(t, err, tnkvalue.ErrTypeMismatch)
			assert.NoError(t, r.Release(own))
			_, err = q.Call(own, "inc")
			assert.ErrorIs(t, err, plugins.ErrStaleHandle)
			escaped = q
			return io.EOF
		})
		assert.Equal(t, io.EOF, err)
		assert.Equal(t, "birth:1 birth:2 fini:2", r.journal())
		strays, err := escaped.Call(p, "strays")
		require.NoError(t, err)
		assert.Equal(t, tnkvalue.Int(0), strays)
	})
}

func TestTheThreadOutlivesItsSequences(t *testing.T) {
	everyWay(t, func(t *testing.T, r *rig) {
		p := r.Create("Probe")
		assert.PanicsWithValue(t, "oops", func() {
			_ = r.Sequence(t.Context(), "Probe", func(*plugins.Sequence) error { panic("oops") })
		})
		assert.Error(t, r.Sequence(t.Context(), "Probe", func(*plugins.Sequence) error {
			runtime.Goexit()
			return nil
		}))
		ctx, cancel := context.WithCancel(t.Context())
		assert.ErrorIs(t, r.Sequence(ctx, "Probe", func(q *plugins.Sequence) error {
			cancel()
			_, err := q.Call(p, "inc")
			return err
		}), context.Canceled)
		assert.Equal(t, "1", r.Shows(p, "inc"))
		assert.Equal(t, "0", r.Shows(p, "strays"))
	})
}
