package cpython

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestTheVersionIsThatOfGoMod(t *testing.T) {
	assert.Contains(t, string(check.Must(os.ReadFile("../../go.mod"))(t)), module+" "+version)
}
