// Package check holds the small helpers that the tests of several packages share.
package check

import (
	"iter"
	"testing"

	"github.com/stretchr/testify/require"
)

// Must takes the results of a call, and fails the test on its error: Must(f())(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		require.NoError(t, err)
		return value
	}
}

// Failure returns the error among the results of a call.
func Failure[T any](_ T, err error) error { return err }

// Collect returns the items of a sequence up to its first error.
func Collect[T any](seq iter.Seq2[T, error]) (items []T, _ error) {
	for item, err := range seq {
		if err != nil {
			return items, err
		}
		items = append(items, item)
	}
	return items, nil
}
