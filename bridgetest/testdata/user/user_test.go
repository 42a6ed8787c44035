package user

import (
	"os"
	"testing"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/bridgetest"
)

func TestGross(t *testing.T) {
	py := bridgetest.Start(t, bridge.WithImportPath(os.Getenv("PRICES")), bridge.WithOutput(nil, nil))
	if gross, err := bridge.CallAs[int](t.Context(), py, "prices.gross", 100); gross != 120 {
		t.Errorf("got %d, %v", gross, err)
	}
	_, _ = py.Call(t.Context(), "os.abort") // what it read must not be lost
}
