package syntax_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/tnkbridge/tnkbridge/cmd/tnkbridge/internal/repl/syntax"
	"github.com/tnkbridge/tnkbridge/internal/valuetest"
)

func TestIncompleteInput(t *testing.T) {
	for _, source := range []string{"f(1,", "[{", "x = \\", `"""a`, "'a\\", "f(')', # )"} {
		_, err := syntax.Parse(source)
		assert.ErrorIs(t, err, syntax.ErrIncomplete, source)
	}
}

func TestAnyInputIsParsedOrRefused(t *testing.T) {
	pieces := append(strings.Fields(`x 1 0 0x 1e . ... , : ; = == ( ) [ ] { } - ** ' " ''' \ b r not in is del from import as é #`), " ", "\n")
	valuetest.Check(t, func(t *rapid.T) {
		source := strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 12).Draw(t, "pieces"), "")
		if statements, err := syntax.Parse(source); err != nil {
			assert.Empty(t, statements)
			assert.ErrorContains(t, err, "SyntaxError: ")
		}
	})
}
