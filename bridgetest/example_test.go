package bridgetest_test

import (
	"testing"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/bridgetest"
)

func ExampleStart() {
	_ = func(t *testing.T) { // the body of a test, which runs again whenever python/prices.py changes
		py := bridgetest.Start(t, bridge.WithImportPath("python"))
		if gross, err := bridge.CallAs[int](t.Context(), py, "prices.gross", 100); gross != 120 {
			t.Errorf("got %d, %v", gross, err)
		}
	}
	// Output:
}
