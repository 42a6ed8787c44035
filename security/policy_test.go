package security_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/security"
)

func TestEntriesMustBeNames(t *testing.T) {
	for _, name := range []string{"", "a.b", "1a", "a b", "*"} {
		_, err := security.Policy{AllowNames: []string{name}}.Flags()
		assert.ErrorContains(t, err, "AllowNames", name)
	}
	for _, module := range []string{"", "os.", "numpy.*", "scikit-learn"} {
		_, err := security.Policy{AllowModules: []string{module}}.Flags()
		assert.ErrorContains(t, err, "AllowModules", module)
	}
}

func Example() {
	policy := security.Policy{AllowNames: []string{"__version__"}, AllowModules: []string{"numpy", "os.path"}}
	fmt.Println(policy.Flags())
	// Output: [--allow-name=__version__ --allow-module=numpy --allow-module=os.path] <nil>
}
