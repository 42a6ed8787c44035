package tnkvalue

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"
)

// MarshalJSON writes v in the tagged form of Tsuchinoko 1.7. A value that has
// none there gets one of the further kinds that docs/protocol.md lists.
func (v Value) MarshalJSON() ([]byte, error) { return Codec{}.Append(nil, v) }

// Append appends the JSON form of v to dst. MaxBytes bounds the whole of dst.
func (c Codec) Append(dst []byte, v Value) ([]byte, error) {
	w := c.writer(dst)
	if err := w.value(v, 0); err != nil {
		return dst, err
	}
	if err := w.room(0); err != nil {
		return dst, err
	}
	return w.out, nil
}

func (c Codec) writer(dst []byte) writer {
	return writer{c.budget(), dst, c.Compact, c.Compact && c.Columns, c.Bulk, cmp.Or(c.MaxBytes, DefaultMaxBytes)}
}

type writer struct {
	budget
	out      []byte
	compact  bool
	columns  bool
	bulk     Bulk
	maxBytes int
}

func (w *writer) room(n int) error {
	if len(w.out)+n > w.maxBytes {
		return fmt.Errorf("%w: longer than the limit of %d bytes", ErrTooLarge, w.maxBytes)
	}
	return nil
}

func (w *writer) put(s string) { w.out = append(w.out, s...) }

func (w *writer) value(v Value, depth int) error {
	if err := w.room(len(v.str)); err != nil {
		return err
	}
	if !utf8.ValidString(v.str) {
		_, err := text(v.str)
		return err
	}
	if v.kind == KindString && len(v.str) >= longText && w.bulk != nil {
		if written, err := w.longString(v.str); written || err != nil {
			return err
		}
	}
	switch content := v.ext.(type) {
	case nil:
		w.simple(v)
		return nil
	case sequence:
		return w.collection(v.kind, content, depth)
	case *dict:
		return w.dict(content, depth)
	case []byte:
		w.put(`{"kind":"bytes"`)
		return w.blob(KindBytes, content)
	case *Handle:
		w.handle(content)
	case *big.Int:
		w.out = fmt.Appendf(w.out, `{"kind":"int","hex":"%x"`, content)
	case complex128:
		re, im := math.Float64bits(real(content)), math.Float64bits(imag(content))
		w.out = fmt.Appendf(w.out, `{"kind":"complex","bits":"%016x%016x"`, re, im)
	case span:
		w.out = fmt.Appendf(w.out, `{"kind":"timedelta","seconds":%d,"nanos":%d`, content.seconds, content.nanos)
	case time.Time:
		w.time(content, timeStyle(v.num))
	}
	w.put("}")
	return nil
}

// simple writes the kinds that a Value holds without a pointer.
func (w *writer) simple(v Value) {
	f := math.Float64frombits(v.num)
	switch {
	case v.kind == KindEllipsis:
		w.put(`{"kind":"ellipsis"}`)
		return
	case v.kind == KindModule:
		w.put(`{"kind":"module","module":`)
		w.out = append(appendQuoted(w.out, v.str), '}')
		return
	case v.kind == KindFloat && f-f != 0:
		w.out = fmt.Appendf(w.out, `{"kind":"float","bits":"%016x"}`, v.num)
		return
	case !w.compact:
		w.put(`{"kind":"value","value":`)
	}
	switch v.kind {
	case KindBool:
		w.out = strconv.AppendBool(w.out, v.num != 0)
	case KindInt:
		w.out = strconv.AppendInt(w.out, int64(v.num), 10)
	case KindFloat:
		w.out = appendFinite(w.out, f)
	case KindString:
		w.out = appendQuoted(w.out, v.str)
	default:
		w.put("null")
	}
	if !w.compact {
		w.put("}")
	}
}

func (w *writer) handle(h *Handle) {
	w.put(`{"kind":"handle","id":`)
	w.out = appendQuoted(w.out, h.ID)
	if !w.compact {
		for _, member := range [][2]string{{`,"type":`, h.Type}, {`,"repr":`, h.Repr}, {`,"str":`, h.Str}} {
			w.put(member[0])
			w.out = appendQuoted(w.out, member[1])
		}
	}
	if !w.compact || h.SessionID != "" {
		w.put(`,"session_id":`)
		w.out = appendQuoted(w.out, h.SessionID)
	}
}

func (w *writer) collection(kind Kind, items sequence, depth int) error {
	switch items := items.(type) {
	case *block:
		if kind == KindArray || (kind == KindList && w.compact && len(items.shape) == 1 && items.dtype.name[0] != 'c') {
			return w.block(kind, items, depth)
		}
	case *ticks:
		if kind == KindList && w.columns && items.perSecond == 1e6 && littleEndian {
			return w.ticks(items, depth)
		}
	case empty:
		if w.columns && items != "" {
			w.put(`{"kind":"array","dtype":"` + string(items) + `","shape":[0],"base64":""}`)
			return nil
		}
	case *table:
		if kind == KindList && w.compact {
			return w.table(items, depth)
		}
	}
	if err := w.charge(items.len(), depth); err != nil {
		return err
	}
	if kind == KindList && w.compact {
		return w.array(items, depth)
	}
	w.put(`{"kind":"` + kind.String() + `"`)
	defer w.put("}")
	if kind != KindSlice {
		w.put(`,"items":`)
		return w.array(items, depth)
	}
	for i, name := range [3]string{`,"start":`, `,"stop":`, `,"step":`} {
		w.put(name)
		if err := w.value(items.at(i), depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) array(items sequence, depth int) error {
	w.put("[")
	for i := range items.len() {
		if i > 0 {
			w.put(",")
		}
		if err := w.value(items.at(i), depth+1); err != nil {
			return inside(err, "[%d]", i)
		}
	}
	w.put("]")
	return nil
}

func (w *writer) dict(d *dict, depth int) error {
	if err := w.charge(d.keys.len(), depth); err != nil {
		return err
	}
	if w.compact {
		w.put(`{"kind":"dict","keys":`)
		if err := w.array(d.keys, depth); err != nil {
			return err
		}
		w.put(`,"values":`)
		defer w.put("}")
		return w.array(d.values, depth)
	}
	w.put(`{"kind":"dict","items":[`)
	for i := range d.keys.len() {
		if i > 0 {
			w.put(",")
		}
		w.put(`{"key":`)
		if err := w.value(d.keys.at(i), depth+1); err != nil {
			return err
		}
		w.put(`,"value":`)
		if err := w.value(d.values.at(i), depth+1); err != nil {
			return err
		}
		w.put("}")
	}
	w.put("]}")
	return nil
}

// appendFinite writes f so that it reads back as a float, and as the same one.
func appendFinite(dst []byte, f float64) []byte {
	start, format := len(dst), byte('f')
	if size := math.Abs(f); size != 0 && (size < 1e-4 || size >= 1e16) {
		format = 'e'
	}
	dst = strconv.AppendFloat(dst, f, format, -1, 64)
	if format == 'f' && bytes.IndexByte(dst[start:], '.') < 0 {
		dst = append(dst, ".0"...)
	}
	return dst
}

func appendQuoted(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	start := 0
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		dst = append(dst, s[start:i]...)
		start = i + 1
		switch {
		case c == '\n':
			dst = append(dst, '\\', 'n')
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, '\\', c)
		}
	}
	return append(append(dst, s[start:]...), '"')
}
