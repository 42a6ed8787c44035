package tnkvalue

import (
	"bytes"
	"math"
	"math/big"
	"slices"
	"time"
)

// Equal reports whether v and w are the same value of the same kind. Floats are
// compared by their bits, handles by their ids, and dicts and sets in order.
func (v Value) Equal(w Value) bool {
	if v.kind != w.kind || v.num != w.num || v.str != w.str || (v.ext == nil) != (w.ext == nil) {
		return false
	}
	if v.kind == KindArray {
		a, b := v.ext.(*block), w.ext.(*block)
		return a.dtype == b.dtype && slices.Equal(a.shape, b.shape) && bytes.Equal(a.data, b.data)
	}
	switch a := v.ext.(type) {
	case *big.Int:
		return a.Cmp(w.ext.(*big.Int)) == 0
	case complex128:
		b := w.ext.(complex128)
		return math.Float64bits(real(a)) == math.Float64bits(real(b)) &&
			math.Float64bits(imag(a)) == math.Float64bits(imag(b))
	case []byte:
		return bytes.Equal(a, w.ext.([]byte))
	case time.Time:
		b := w.ext.(time.Time)
		return a.Equal(b) && offsetOf(a) == offsetOf(b)
	case *Handle:
		return a.ID == w.ext.(*Handle).ID
	case *dict:
		b := w.ext.(*dict)
		return equalItems(a.keys, b.keys) && equalItems(a.values, b.values)
	case sequence:
		return equalItems(a, w.ext.(sequence))
	}
	return v.ext == w.ext
}

func equalItems(a, b sequence) bool {
	if a.len() != b.len() {
		return false
	}
	for i := range a.len() {
		if !a.at(i).Equal(b.at(i)) {
			return false
		}
	}
	return true
}

func offsetOf(t time.Time) int {
	_, offset := t.Zone()
	return offset
}
