// bindings.go stands for what users have stored, so it is never edited or generated
// again: every release must compile it and pass these tests.

package depot

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/security"
)

func TestChosenNames(t *testing.T) {
	ctx, policy := t.Context(), security.Policy{AllowModules: []string{"depot"}}
	py := check.Must(bridge.Start(ctx, bridge.WithImportPath("testdata"), bridge.WithPolicy(policy)))(t)
	defer py.Close()

	assert.Equal(t, 40, check.Must(LabelsLongest(ctx, py))(t), "a variable of a submodule that nothing has imported")
	assert.Equal(t, "GLASS", check.Must(LabelsShout(ctx, py, "glass"))(t))
	store := check.Must(OpenStore(ctx, py, 2, &OpenStoreOptions{Spare: new(1)}))(t)
	store = check.Must(store.Take(ctx, Crate{Kilos: 4}, nil))(t)
	assert.Equal(t, 7, check.Must(check.Must(store.Shelf(ctx))(t).Count(ctx))(t))
}
