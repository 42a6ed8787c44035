package tnkvalue

import (
	"math"
	"math/big"
	"reflect"
)

// intoScalar stores v in dst if dst holds it exactly.
func intoScalar(v Value, dst reflect.Value) bool {
	switch {
	case dst.Kind() == reflect.String && v.kind == KindString:
		dst.SetString(v.str)
	case dst.Kind() == reflect.Bool && v.kind == KindBool:
		dst.SetBool(v.num != 0)
	case dst.CanInt():
		n, ok := signed(v, dst.Type())
		if !ok || dst.OverflowInt(n) {
			return false
		}
		dst.SetInt(n)
	case dst.CanUint():
		n, ok := natural(v)
		if !ok || dst.OverflowUint(n) {
			return false
		}
		dst.SetUint(n)
	case dst.CanFloat():
		f, ok := floating(v)
		if !ok || (dst.Kind() == reflect.Float32 && !fitsFloat32(f)) {
			return false
		}
		dst.SetFloat(f)
	case dst.CanComplex():
		z, ok := v.ext.(complex128)
		if f, isReal := floating(v); isReal {
			z, ok = complex(f, 0), true
		}
		if !ok || (dst.Kind() == reflect.Complex64 && (!fitsFloat32(real(z)) || !fitsFloat32(imag(z)))) {
			return false
		}
		dst.SetComplex(z)
	default:
		return false
	}
	return true
}

func signed(v Value, t reflect.Type) (int64, bool) {
	if t == durationType { // a bare number has no unit
		s, ok := v.ext.(span)
		d, fits := s.duration()
		return int64(d), ok && fits
	}
	if n, ok := v.Int(); ok {
		return n, true
	}
	if n, ok := integer(v); ok && n.IsInt64() {
		return n.Int64(), true
	}
	return 0, false
}

func natural(v Value) (uint64, bool) {
	if n, ok := v.Int(); ok {
		return uint64(n), n >= 0
	}
	if n, ok := integer(v); ok && n.IsUint64() {
		return n.Uint64(), true
	}
	return 0, false
}

// integer returns an int, or a float that is a whole number.
func integer(v Value) (*big.Int, bool) {
	if v.kind == KindInt {
		return v.bigInt(), true
	}
	f, ok := v.Float()
	if !ok || math.IsInf(f, 0) || f != math.Trunc(f) {
		return nil, false
	}
	n, _ := big.NewFloat(f).Int(nil)
	return n, true
}

// floating returns a float, or an int that a float64 holds exactly.
func floating(v Value) (float64, bool) {
	if v.kind != KindInt {
		return v.Float()
	}
	if n, ok := v.Int(); ok && -1<<53 <= n && n <= 1<<53 {
		return float64(n), true
	}
	f, accuracy := v.bigInt().Float64()
	return f, accuracy == big.Exact
}

func fitsFloat32(f float64) bool { return float64(float32(f)) == f || math.IsNaN(f) }
