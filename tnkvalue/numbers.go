package tnkvalue

import (
	"math"
	"math/big"
	"reflect"
	"strings"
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

// intoRounded stores the float that is nearest to v in dst, unless v is beyond its range.
func intoRounded(v Value, dst reflect.Value) bool {
	z, ok := v.ext.(complex128)
	if f, isFloat := v.Float(); isFloat {
		z, ok = complex(f, 0), true
	}
	narrow := dst.Kind() == reflect.Float32 || dst.Kind() == reflect.Complex64
	if v.kind == KindInt {
		n := new(big.Float).SetInt(v.bigInt())
		f, _ := n.Float64()
		if single, _ := n.Float32(); narrow { // in one step, since two may round twice
			f = float64(single)
		}
		z, ok = complex(f, 0), !math.IsInf(f, 0)
	}
	for _, part := range []float64{real(z), imag(z)} {
		ok = ok && (!narrow || math.IsInf(part, 0) || !math.IsInf(float64(float32(part)), 0))
	}
	switch {
	case ok && dst.CanComplex():
		dst.SetComplex(z)
	case ok && dst.CanFloat() && v.kind != KindComplex:
		dst.SetFloat(real(z))
	default:
		return false
	}
	return true
}

// intoBig fills a big.Int, big.Rat or big.Float. The last two take text too, such as a Decimal's.
func (c Codec) intoBig(v Value, dst reflect.Value) error {
	exact, ok := new(big.Rat), true
	f, _ := v.Float()
	switch {
	case v.kind == KindInt:
		exact.SetInt(v.bigInt())
	case v.kind == KindFloat:
		ok = exact.SetFloat64(f) != nil
	case v.kind == KindString && dst.Type() != bigIntType:
		_, ok = exact.SetString(v.str)
	default:
		ok = false
	}
	switch target := dst.Addr().Interface().(type) {
	case *big.Int:
		ok = ok && exact.IsInt()
		target.Set(exact.Num())
	case *big.Rat:
		target.Set(exact)
	case *big.Float:
		// Enough bits for the digits, and no fewer than UnmarshalText gives.
		target.SetPrec(uint(max(64, exact.Num().BitLen(), exact.Denom().BitLen()))).SetRat(exact)
		if ok && target.Acc() != big.Exact && !c.round {
			return mismatchf("Python number %s does not fit Go big.Float, which is binary: use big.Rat, or tnkvalue.Rounded", brief(v))
		}
		if text := strings.ToLower(strings.TrimLeft(v.str, "+-")); math.IsInf(f, 0) || text == "inf" || text == "infinity" {
			target.SetInf(false)
			ok = true
		}
		if !target.Signbit() && (math.Signbit(f) || strings.HasPrefix(v.str, "-")) { // zero and infinity
			target.Neg(target)
		}
	}
	if !ok {
		return misfit(v, dst.Type())
	}
	return nil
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
