package plugins

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// decode turns a method's result into a value, and takes charge of the handles in it.
func (s *Session) decode(on *instance, m *method, result []byte) (tnkvalue.Value, error) {
	var one [1]tnkvalue.Value
	values, err := bid.Decode(one[:0], result)
	if err != nil {
		err = resultError(err)
	}
	for i := range values {
		if values[i].Kind() == tnkvalue.KindHandle {
			var failure error
			if values[i], failure = s.adopt(on, values[i]); err == nil {
				err = failure
			}
		}
	}
	switch {
	case err != nil:
		on.box.library.thread.Hold(s.discarding(slices.Clone(values)...))
		return tnkvalue.None(), on.box.failed(m, err)
	case len(values) == 0:
		return tnkvalue.None(), nil
	case len(values) > 1:
		return tnkvalue.List(slices.Clone(values)...), nil
	}
	if message, ok := m.errorMessage(values[0]); ok {
		return tnkvalue.None(), &Error{Box: on.box.Name, Method: m.name, Message: message, Result: m.ReturnsResult}
	}
	return values[0], nil
}

// errorMessage returns the text of a result that stands for a failure: text from a
// method that is declared to return a box, or a Result of anything but text.
func (m *method) errorMessage(v tnkvalue.Value) (string, bool) {
	if m.Returns != "box" && (!m.ReturnsResult || m.ReturnsText()) {
		return "", false
	}
	if data, ok := v.Bytes(); ok {
		return strings.ToValidUTF8(string(data), "\uFFFD"), true
	}
	return v.Text()
}

// adopt turns a plugin's handle into one of the session's.
func (s *Session) adopt(from *instance, v tnkvalue.Value) (tnkvalue.Value, error) {
	ref, ok := bid.RefOf(v)
	if !ok {
		return v, nil
	}
	b, img := s.host.boxOfType(ref.Type, from.box), from.image
	if b == nil {
		return tnkvalue.None(), fmt.Errorf("%w: the result is a handle of type %d, which no box that is loaded has", ErrInvalidType, ref.Type)
	}
	if b.library != from.box.library {
		img = b.library.image.Load()
	}
	return s.put(from.box.library, (&instance{b, img, ref.Instance}).retain())
}

// discarding returns a function that releases the handles of results that nobody will get.
func (s *Session) discarding(results ...tnkvalue.Value) func() {
	return func() {
		for h := range tnkvalue.List(results...).Handles() {
			_ = s.Release(h.Value())
		}
	}
}
