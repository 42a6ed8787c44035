package tnkvalue

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unsafe"
)

// Element is the constraint on what an [Array] holds.
type Element interface {
	bool | int | int8 | int16 | int32 | int64 | uint | uint8 | uint16 | uint32 | uint64 |
		float32 | float64 | complex64 | complex128
}

// An Array is numbers with a shape. It is a NumPy ndarray in Python.
type Array[T Element] struct {
	// Data is in C order: the last index varies fastest.
	Data []T
	// Shape is the length of each dimension. Nil means one dimension, and empty means none.
	Shape []int
}

// isArrayType reports whether t is an Array, and not merely a struct that embeds one.
func isArrayType(t reflect.Type) bool {
	return t.PkgPath() == valueType.PkgPath() && strings.HasPrefix(t.Name(), "Array[")
}

// A dtype is an element type, by NumPy's name.
type dtype struct {
	name string
	typ  reflect.Type
	read func(unsafe.Pointer) Value
}

func dtypeFor[T Element](value func(T) Value) *dtype {
	t := reflect.TypeFor[T]()
	return &dtype{t.Name(), t, func(p unsafe.Pointer) Value { return value(*(*T)(p)) }}
}

func signedType[T int8 | int16 | int32 | int64]() *dtype {
	return dtypeFor(func(n T) Value { return Int(int64(n)) })
}

func unsignedType[T uint8 | uint16 | uint32 | uint64]() *dtype {
	return dtypeFor(func(n T) Value { return unsigned(uint64(n)) })
}

var dtypes = []*dtype{
	dtypeFor(Bool), dtypeFor(Float), dtypeFor(func(f float32) Value { return Float(float64(f)) }),
	signedType[int8](), signedType[int16](), signedType[int32](), signedType[int64](),
	unsignedType[uint8](), unsignedType[uint16](), unsignedType[uint32](), unsignedType[uint64](),
	dtypeFor(func(z complex64) Value { return Value{kind: KindComplex, ext: complex128(z)} }),
	dtypeFor(func(z complex128) Value { return Value{kind: KindComplex, ext: z} }),
}

// The wire is little-endian. Any other machine converts element by element.
var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

func dtypeNamed(name string) *dtype {
	if i := slices.IndexFunc(dtypes, func(d *dtype) bool { return d.name == name }); i >= 0 && littleEndian {
		return dtypes[i]
	}
	return nil
}

// dtypeOf returns the dtype that has the memory layout and the meaning of t, or nil.
func dtypeOf(t reflect.Type) *dtype {
	switch kind := t.Kind(); {
	case t == durationType || kind > reflect.Complex128:
		return nil
	case kind == reflect.Int || kind == reflect.Uint:
		return dtypeNamed(kind.String() + strconv.Itoa(t.Bits()))
	}
	return dtypeNamed(t.Kind().String())
}

func (d *dtype) size() int { return int(d.typ.Size()) }

// A block is elements of one dtype in C order: an array, or a packed list of any depth.
type block struct {
	dtype *dtype
	shape []int
	data  []byte // aligned for dtype
}

func (b *block) len() int {
	if len(b.shape) == 0 {
		return 0
	}
	return b.shape[0]
}

func (b *block) at(i int) Value {
	if len(b.shape) == 1 {
		return b.element(i)
	}
	size := len(b.data) / b.shape[0]
	return Value{kind: KindList, ext: &block{b.dtype, b.shape[1:], b.data[i*size : (i+1)*size]}}
}

func (b *block) element(i int) Value { return b.dtype.read(unsafe.Pointer(&b.data[i*b.dtype.size()])) }

func (b *block) flat() *block {
	return &block{b.dtype, []int{len(b.data) / b.dtype.size()}, b.data}
}

// measure returns how many elements a shape has, and how many rows at all levels above them.
func measure(shape []int) (elements, rows int, ok bool) {
	elements = 1
	for i, length := range shape {
		if length < 0 || (length > 0 && elements > math.MaxInt/256/length) {
			return 0, 0, false
		}
		if elements *= length; i < len(shape)-1 {
			rows += elements
		}
	}
	return elements, rows, len(shape) <= 64
}

// newBlock checks data from outside against its dtype and shape.
func newBlock(d *dtype, shape []int, data []byte) (*block, bool) {
	if elements, _, ok := measure(shape); !ok || d == nil || elements*d.size() != len(data) {
		return nil, false
	}
	if uintptr(unsafe.Pointer(unsafe.SliceData(data)))%8 != 0 {
		aligned := bytesOf(reflect.ValueOf(make([]uint64, len(data)/8+1)))
		data = aligned[:copy(aligned, data)]
	}
	if d.typ.Kind() == reflect.Bool { // NumPy takes any byte but 0 for true, and Go only 1
		for i, b := range data {
			data[i] = min(b, 1)
		}
	}
	return &block{d, shape, data}, true
}

// bytesOf returns the memory of a slice of elements.
func bytesOf(slice reflect.Value) []byte {
	return unsafe.Slice((*byte)(slice.UnsafePointer()), slice.Len()*int(slice.Type().Elem().Size()))
}

// blockOf returns a slice of elements as a block, without copying it.
func blockOf(slice reflect.Value) *block {
	return &block{dtypeOf(slice.Type().Elem()), []int{slice.Len()}, bytesOf(slice)}
}

func arrayValue(x reflect.Value) (Value, error) {
	data, shape := x.Field(0), x.Field(1).Interface().([]int)
	if shape == nil {
		shape = []int{data.Len()}
	}
	d := dtypeOf(data.Type().Elem())
	if elements, _, ok := measure(shape); !ok || elements != data.Len() || d == nil {
		return Value{}, mismatchf("an Array of %d elements cannot have the shape %v", data.Len(), shape)
	}
	return Value{kind: KindArray, ext: &block{d, shape, bytesOf(data)}}, nil
}

// intoSlice fills a slice from a block of the same dtype, and reports whether it is one.
func (c Codec) intoSlice(b *block, dst reflect.Value) bool {
	t := dst.Type()
	if len(b.shape) != 1 || t.Kind() != reflect.Slice || dtypeOf(t.Elem()) != b.dtype || b.dtype == nil {
		return false
	}
	data := b.data
	if !c.Consume || len(data) == 0 {
		dst.Set(reflect.MakeSlice(t, b.len(), b.len()))
		copy(bytesOf(dst), data)
		return true
	}
	dst.Set(reflect.SliceAt(t.Elem(), unsafe.Pointer(&data[0]), b.len()))
	return true
}

// intoArray fills an Array from an array, from nested lists that are not ragged, or from a scalar.
func (c Codec) intoArray(v Value, dst reflect.Value) error {
	if raw, ok := v.Bytes(); ok && littleEndian {
		v = Value{kind: KindArray, ext: &block{dtypeNamed("uint8"), []int{len(raw)}, raw}}
	}
	shape, level := []int{}, values{v}
	var flat sequence = level
	if b, ok := v.ext.(*block); ok {
		shape, flat, level = append(shape, b.shape...), b.flat(), nil
	}
	for len(level) > 0 && isCollection(level[0]) {
		length := level[0].Len()
		var next values
		for _, row := range level {
			if !isCollection(row) || row.Len() != length {
				return mismatchf("Python %s is ragged, so it does not fit Go %s", v.kind, dst.Type())
			}
			for i := range length {
				next = append(next, row.Index(i))
			}
		}
		shape, level, flat = append(shape, length), next, next
	}
	dst.Field(1).Set(reflect.ValueOf(shape))
	return c.intoItems(Value{kind: KindList, ext: flat}, dst.Field(0))
}

func (b *block) String() string { return fmt.Sprintf("array(%s, shape=%v)", b.dtype.name, b.shape) }
