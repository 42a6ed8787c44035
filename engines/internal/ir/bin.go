package ir

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"unicode/utf8"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// The bin format. docs/engine-formats.md has its layout.
const (
	binMagic   = "\x00NYB"
	binVersion = 1
)

// The tags of constants.
const (
	tagVoid = iota
	tagFalse
	tagTrue
	tagInt
	tagFloat
	tagString
)

// IsBin reports whether data claims to be in the bin format.
func IsBin(data []byte) bool { return bytes.HasPrefix(data, []byte(binMagic)) }

// Bin returns the module in the bin format.
func (m *Module) Bin() []byte {
	w := binWriter(binMagic)
	w.number(binVersion)
	w.text(m.Form)
	w.text(m.Name)
	writeList(&w, m.Boxes, func(box Box) {
		w.text(box.Name)
		writeList(&w, box.Fields, w.text)
	})
	writeList(&w, m.Funcs, func(f *Func) {
		w.text(f.Name)
		w.text(f.Ret)
		writeList(&w, f.Params, w.number)
		writeList(&w, f.Blocks, func(b *Block) {
			w.number(b.ID)
			writeList(&w, b.Insts, w.instruction)
		})
	})
	return binary.LittleEndian.AppendUint32(w, crc32.ChecksumIEEE(w))
}

type binWriter []byte

func (w *binWriter) number(n uint32) { *w = binary.AppendUvarint(*w, uint64(n)) }

func (w *binWriter) text(s string) {
	w.number(uint32(len(s)))
	*w = append(*w, s...)
}

func writeList[T any](w *binWriter, list []T, item func(T)) {
	w.number(uint32(len(list)))
	for _, x := range list {
		item(x)
	}
}

func (w *binWriter) instruction(in Inst) {
	w.number(uint32(in.Op))
	w.number(in.ID)
	w.text(in.Name)
	for _, list := range [][]uint32{in.Defs, in.Args, in.Targets} {
		writeList(w, list, w.number)
	}
	if in.Op == Const {
		w.constant(in.Value)
	}
}

func (w *binWriter) constant(v tnkvalue.Value) {
	if n, ok := v.Int(); ok {
		*w = binary.LittleEndian.AppendUint64(append(*w, tagInt), uint64(n))
	} else if f, ok := v.Float(); ok {
		*w = binary.LittleEndian.AppendUint64(append(*w, tagFloat), math.Float64bits(f))
	} else if text, ok := v.Text(); ok {
		w.number(tagString)
		w.text(text)
	} else if b, ok := v.Bool(); !ok {
		w.number(tagVoid)
	} else if b {
		w.number(tagTrue)
	} else {
		w.number(tagFalse)
	}
}

type binReader struct {
	readState
	rest []byte
}

func readBin(data []byte) (*Module, error) {
	r := &binReader{rest: data[len(binMagic):]}
	if version := r.number(); r.err == nil && version != binVersion {
		return nil, fault.New(fault.Version, "the module has bin version %d, and this release reads version %d", version, binVersion)
	}
	end := len(data) - crc32.Size
	if len(r.rest) < crc32.Size || crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return nil, fault.New(fault.IR, "the bin module is cut short or damaged: its checksum is wrong")
	}
	r.rest = r.rest[:len(r.rest)-crc32.Size]
	m := &Module{Form: r.text(), Name: r.text()}
	m.Boxes = readList(r, func() Box { return Box{r.text(), readList(r, r.text)} })
	m.Funcs = readList(r, func() *Func {
		return &Func{Name: r.text(), Ret: r.text(), Params: readList(r, r.number), Blocks: readList(r, func() *Block {
			return &Block{r.number(), readList(r, r.instruction)}
		})}
	})
	if m.Form != Core13 && m.Form != Loop {
		r.malformed("the form is unknown")
	} else if len(r.rest) > 0 {
		r.malformed("bytes follow the last function")
	}
	return m, r.err
}

func (r *binReader) malformed(why string) {
	r.fail(fault.IR, "malformed bin module: %s", why)
	r.rest = nil
}

func (r *binReader) number() uint32 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || n > math.MaxUint32 {
		r.malformed("a number is missing or too large")
		return 0
	}
	r.rest = r.rest[size:]
	return uint32(n)
}

// count reads a length, which the remaining bytes bound since each item takes at least one.
func (r *binReader) count() int {
	n := r.number()
	if uint64(n) > uint64(len(r.rest)) {
		r.malformed("a length runs past the end")
		return 0
	}
	return int(n)
}

func (r *binReader) text() string {
	n := r.count()
	text := r.rest[:n]
	if r.rest = r.rest[n:]; !utf8.Valid(text) {
		r.malformed("a string is not UTF-8")
	}
	return string(text)
}

func (r *binReader) word() uint64 {
	if len(r.rest) < 8 {
		r.malformed("a constant runs past the end")
		return 0
	}
	word := binary.LittleEndian.Uint64(r.rest)
	r.rest = r.rest[8:]
	return word
}

func readList[T any](r *binReader, item func() T) (list []T) {
	for n := r.count(); n > 0 && r.countItem(); n-- {
		list = append(list, item())
	}
	return list
}

func (r *binReader) operands() (list []uint32) {
	for n := r.count(); n > 0 && r.err == nil; n-- {
		list = append(list, r.number())
	}
	return list
}

func (r *binReader) instruction() Inst {
	op := r.number()
	if op >= uint32(len(shapes)) {
		r.malformed("an op is unknown")
	}
	in := Inst{Op: Op(op), ID: r.number(), Name: r.text(), Defs: r.operands(), Args: r.operands(), Targets: r.operands()}
	if in.Op != Const {
		return in
	}
	switch tag := r.number(); tag {
	case tagVoid:
	case tagFalse, tagTrue:
		in.Value = tnkvalue.Bool(tag == tagTrue)
	case tagInt:
		in.Value = tnkvalue.Int(int64(r.word()))
	case tagFloat:
		in.Value = tnkvalue.Float(math.Float64frombits(r.word()))
	case tagString:
		in.Value = tnkvalue.String(r.text())
	default:
		r.malformed("the type of a constant is unknown")
	}
	return in
}
