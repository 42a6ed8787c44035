package pyfind

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestSatisfies(t *testing.T) {
	for specifiers, want := range map[string]bool{
		"": true, ">=3.9": true, ">=3.13": false, ">= 3.12.1 , <4,": true, ">3.12": true, ">3.12.1": false,
		"<3.12": false, "<=3.12": false, "<3.13": true, "==3.12": false, "==3.12.*": true, "==3.1.*": false,
		"!=3.12.*": false, "!=3.12": true, "~=3.10": true, "~=3.10.0": false, "~=3.12.0": true, "===3.12.1": true,
		">=3.12.0rc1": true, ">=3.6.*": true, ">=3": true,
	} {
		assert.Equal(t, want, check.Must(Satisfies("3.12.1", specifiers))(t), specifiers)
	}
	assert.True(t, check.Must(Satisfies("3.14.0rc2+", ">=3.14"))(t))
	for _, bad := range []string{"3.12", "^3.12", ">=three"} {
		assert.ErrorContains(t, check.Failure(Satisfies("3.12.1", bad)), "not a list of bounds")
	}
}
