// Package tnkvalue is the tagged union that tnkbridge's packages exchange, with
// its JSON form and exact conversion to and from Go values.
//
//	Kind          Python          Go, as any              Go types that it also fits
//	KindNone      None            nil                     pointers, slices, maps
//	KindBool      bool            bool
//	KindInt       int             int64, or *big.Int      integers and floats that hold it exactly
//	KindFloat     float           float64                 float32 and integers that hold it exactly
//	KindComplex   complex         complex128              complex64
//	KindString    str             string                  an encoding.TextUnmarshaler
//	KindBytes     bytes           []byte                  [N]byte
//	KindTime      datetime        time.Time
//	KindDuration  timedelta       time.Duration
//	KindList      list            []any                   slices, arrays
//	KindTuple     tuple           []any                   slices, arrays
//	KindSet       set             []any                   slices, map[T]struct{}
//	KindDict      dict            map[string]any,         maps, structs
//	                              or map[any]any
//	KindArray     ndarray         Value                   Array, slices
//	KindSlice     slice           Value
//	KindEllipsis  ...             Value
//	KindHandle    anything else   Value
//	KindModule    a dotted name   Value
//
// A conversion is exact, or it fails with [ErrTypeMismatch]. Going from Go, a
// slice is a list, an array is a tuple, and a struct or map is a dict.
//
// A struct field's key is its py tag, else its json tag, else its name. Keys match
// ignoring case and underscores, and a name is written in snake_case. Keys without
// a field are ignored, and fields without a key are left zero, unless they have the
// tag `py:",required"` or no field at all finds a key.
//
// docs/values.md has the rest: the other tags, and the types that have methods of
// package encoding or database/sql.
package tnkvalue
