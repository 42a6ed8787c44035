package backend

import "errors"

type fullError struct{ error }

func (e fullError) Unwrap() error { return e.error }

// Full marks a launcher's error as meaning that it has no room for another
// worker until one of those that run has ended.
func Full(err error) error { return fullError{err} }

// IsFull reports whether err wraps an error from [Full].
func IsFull(err error) bool { return errors.As(err, new(fullError)) }
