package tnkvalue

import (
	"cmp"
	"fmt"
	"io/fs"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
)

// A timeStyle is what a time is in Python. A Value of KindTime has one as its num.
type timeStyle uint8

const (
	aware timeStyle = iota
	naive           // its clock's reading, held as if in UTC
	date            // the same at midnight
)

// A styled is an argument that says how to convert x.
type styled struct {
	x       any
	style   timeStyle
	columns bool
}

// Naive returns an argument like x in which each time, at any depth, reaches Python as
// a naive datetime: what its clock reads in its own location, without a zone.
// A struct field asks for the same with the tag `py:",naive"`.
func Naive(x any) any { return styled{x: x, style: naive} }

// Date is [Naive] for a datetime.date: each time becomes its day. The tag is `py:",date"`.
func Date(x any) any { return styled{x: x, style: date} }

func (s timeStyle) value(t time.Time) Value {
	return Value{kind: KindTime, num: uint64(s), ext: s.apply(t)}
}

func (s timeStyle) apply(t time.Time) time.Time {
	switch s {
	case naive:
		return t.Add(time.Duration(offsetOf(t)) * time.Second).UTC()
	case date:
		year, month, day := t.Date()
		return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	}
	return t
}

// inStyle converts a value whose field or argument may ask for a style.
func (b *builder) inStyle(style timeStyle, convert func() (Value, error)) (Value, error) {
	outer := b.style
	b.style = cmp.Or(style, outer)
	defer func() { b.style = outer }()
	return convert()
}

// zoneName returns the name of t's location in the time zone database, or "" if its offset says all.
func zoneName(t time.Time) string {
	if start, end := t.ZoneBounds(); start.IsZero() && end.IsZero() {
		return ""
	}
	name := t.Location().String()
	if name == "Local" {
		return localName()
	}
	return name
}

// localName may be wrong, since the worker checks a zone against the offsets that come with it.
var localName = sync.OnceValue(func() string {
	path, _ := os.Readlink("/etc/localtime")
	_, name, _ := strings.Cut(path, "zoneinfo/")
	return name
})

var locations sync.Map // a name to its *time.Location; a name that has none is not kept

// locate returns the location of a name, or nil.
func locate(name string) *time.Location {
	if known, ok := locations.Load(name); ok {
		return known.(*time.Location)
	}
	if name == "" || name == "Local" || !fs.ValidPath(name) { // a file has endless other paths
		return nil
	}
	location, err := time.LoadLocation(name)
	if err != nil {
		return nil
	}
	locations.Store(name, location)
	return location
}

// atOffset returns t in the location, if that is not nil and agrees about the offset.
func atOffset(t time.Time, offset int, location *time.Location) time.Time {
	if location != nil {
		if local := t.In(location); offsetOf(local) == offset {
			return local
		}
	}
	if offset == 0 {
		return t.UTC()
	}
	return t.In(time.FixedZone("", offset))
}

// gap is the count that stands for None.
const gap = math.MinInt64

var units = map[string]int64{"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}

// ticks are a list of datetimes or timedeltas, as counts of a unit.
type ticks struct {
	kind      Kind
	style     timeStyle
	perSecond int64
	counts    []int64
	offsets   []int32 // of aware times
	zone      string
	location  *time.Location
}

func (t *ticks) len() int { return len(t.counts) }

func (t *ticks) at(i int) Value {
	if t.counts[i] == gap {
		return None()
	}
	s := span{t.counts[i] / t.perSecond, t.counts[i] % t.perSecond * (1e9 / t.perSecond)}
	if s.nanos < 0 {
		s = span{s.seconds - 1, s.nanos + 1e9}
	}
	switch instant := time.Unix(s.seconds, s.nanos); {
	case t.kind == KindDuration:
		return Value{kind: KindDuration, ext: s}
	case t.style == aware:
		return Time(atOffset(instant, int(t.offsets[i]), t.location))
	default:
		return Value{kind: KindTime, num: uint64(t.style), ext: instant.UTC()}
	}
}

// ticksOf packs n values of type t, which may be pointers or invalid, if they are
// durations or times of one zone, and the worker can take that. Otherwise it returns nil.
func (b *builder) ticksOf(t reflect.Type, n int, at func(int) reflect.Value) *ticks {
	if t = pointee(t); !b.codec.Columns || !littleEndian || (t != timeType && t != durationType) {
		return nil
	}
	packed := &ticks{kind: KindDuration, style: b.style, perSecond: 1e6, counts: make([]int64, n)}
	if t == timeType {
		if packed.kind = KindTime; b.style == aware {
			packed.offsets = make([]int32, n)
		}
	}
	var last *time.Location
	for i := range n {
		x := reflect.Indirect(at(i))
		if !x.IsValid() {
			packed.counts[i] = gap
			continue
		}
		if t == durationType {
			s := duration(time.Duration(x.Int())).ext.(span)
			packed.counts[i] = s.seconds*1e6 + s.nanos/1e3
			continue
		}
		instant, _ := reflect.TypeAssert[time.Time](x)
		if seconds := instant.Unix(); seconds < -1<<40 || seconds > 1<<40 {
			return nil
		}
		if packed.counts[i] = b.style.apply(instant).UnixMicro(); b.style != aware {
			continue
		}
		packed.offsets[i] = int32(offsetOf(instant))
		if instant.Location() != last {
			name := zoneName(instant)
			if last != nil && name != packed.zone {
				return nil
			}
			packed.zone, last = name, instant.Location()
		}
	}
	return packed
}

func (w *writer) time(t time.Time, style timeStyle) {
	w.out = fmt.Appendf(w.out, `{"kind":"%s","seconds":%d,"nanos":%d`, style.kindName(), t.Unix(), t.Nanosecond())
	if style == aware {
		if w.out = fmt.Appendf(w.out, `,"offset":%d`, offsetOf(t)); w.columns {
			w.zone(zoneName(t))
		}
	}
}

func (s timeStyle) kindName() string {
	if s == date {
		return "date"
	}
	return "datetime"
}

func (w *writer) zone(name string) {
	if name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r > '~' }) {
		w.put(`,"zone":`)
		w.out = appendQuoted(w.out, name)
	}
}

// ticks writes counts of microseconds.
func (w *writer) ticks(t *ticks, depth int) error {
	of := t.style.kindName()
	if t.kind == KindDuration {
		of = "timedelta"
	}
	w.put(`{"kind":"times","of":"` + of + `","unit":"us","counts":`)
	err := w.block(KindList, blockOf(reflect.ValueOf(t.counts)), depth)
	if err == nil && t.offsets != nil {
		w.elements -= t.len() // a time counts once
		w.put(`,"offsets":`)
		err = w.block(KindList, blockOf(reflect.ValueOf(t.offsets)), depth)
		w.zone(t.zone)
	}
	w.put("}")
	return err
}

func (n *node) datetime() Value {
	t := time.Unix(n.seconds, n.nanos).UTC()
	switch {
	case string(n.kind) == "date":
		return date.value(t)
	case !n.hasOffset:
		return naive.value(t)
	}
	return Time(atOffset(t, int(n.offset), locate(n.zone)))
}

func (n *node) ticks() (Value, bool) {
	t := &ticks{kind: KindTime, style: naive, perSecond: units[string(n.unit)], zone: n.zone, location: locate(n.zone)}
	read := func(column sequence, into any) bool {
		return column != nil && Codec{Consume: true}.Into(Value{kind: KindList, ext: column}, into) == nil
	}
	ok := t.perSecond > 0 && read(n.items, &t.counts) &&
		!slices.ContainsFunc(t.counts, func(count int64) bool { return t.perSecond == 1 && count != gap && max(count, -count) > 1<<62 })
	switch of := string(n.dtype); {
	case of == "timedelta":
		t.kind = KindDuration
	case of == "date":
		t.style = date
	case of != "datetime":
		ok = false
	case n.offsets != nil:
		t.style = aware
		ok = ok && read(n.offsets, &t.offsets) && len(t.offsets) == t.len() &&
			!slices.ContainsFunc(t.offsets, func(offset int32) bool { return offset <= -86400 || offset >= 86400 })
	}
	return Value{kind: KindList, ext: t}, ok
}
