package vm

import (
	"strings"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
)

// What things take, in bytes, near enough.
const (
	valueSize  = 16
	bitsSize   = 8
	objectSize = 96
	tableSize  = 320
	fieldSize  = 64
)

// A heap enforces the memory limit. Go's collector frees garbage without saying
// so, so the count only grows, until marking what is reachable corrects it.
type heap struct {
	used, threshold int // the heap is marked again when used would pass threshold
	epoch           uint32
}

func (m *machine) outOfMemory() error {
	return fault.New(fault.Limit, "the program needs more memory than the limit of %d bytes", m.Limits.Memory)
}

// charge accounts for memory that is about to be allocated.
func (m *machine) charge(size int) error {
	if size > m.heap.threshold-m.heap.used {
		if m.markHeap(); size > m.Limits.Memory-m.heap.used {
			return m.outOfMemory()
		}
		// The slack keeps a program that lives near the limit from counting all the time.
		m.heap.threshold = max(m.Limits.Memory, m.heap.used+size+m.Limits.Memory/8)
	}
	m.heap.used += size
	return nil
}

// markHeap marks and measures what the frames reach.
func (m *machine) markHeap() {
	top := m.base + m.fn.size
	clear(m.stack[top:]) // what returned calls left would be kept alive, and never counted
	m.heap.epoch++
	m.heap.used = (len(m.stack) + len(m.frames)) * valueSize
	var work []*object
	reach := func(values ...value) {
		for _, v := range values {
			if o := v.o; o != nil && !o.shared && o.mark != m.heap.epoch {
				if o.mark = m.heap.epoch; o.kind == kindString {
					m.heap.used += objectSize + len(o.text)
				} else {
					work = append(work, o)
				}
			}
		}
	}
	for reach(m.stack[:top]...); len(work) > 0; {
		o := work[len(work)-1]
		work = work[:len(work)-1]
		m.heap.used += objectSize + cap(o.items)*valueSize + cap(o.bits)*bitsSize
		reach(o.items...)
		if o.fields != nil {
			m.heap.used += tableSize
		}
		for key, v := range o.fields {
			m.heap.used += fieldSize + len(key)
			reach(v)
		}
	}
}

// makeString builds a string once there is room for its size.
func (m *machine) makeString(size int, build func() string) (value, error) {
	if err := m.charge(objectSize + size); err != nil {
		return void, err
	}
	return value{o: &object{kind: kindString, text: build()}}, nil
}

// newString copies text, so that a short part does not keep a long whole alive.
func (m *machine) newString(text string) (value, error) {
	return m.makeString(len(text), func() string { return strings.Clone(text) })
}

func (m *machine) newArray(length int) (value, error) {
	if err := m.charge(objectSize + length*valueSize); err != nil {
		return void, err
	}
	return value{o: &object{kind: kindArray, text: ir.TypeArray, items: make([]value, length)}}, nil
}

// newTable returns an empty map or user box.
func (m *machine) newTable(k kind, typeName string) (value, error) {
	return value{o: &object{kind: k, text: typeName, fields: map[string]value{}}}, m.charge(objectSize + tableSize)
}

func (m *machine) store(table *object, key string, v value) error {
	if _, has := table.fields[key]; !has {
		if err := m.charge(fieldSize + len(key)); err != nil {
			return err
		}
	}
	table.fields[key] = v
	return nil
}
