package tnkvalue

import (
	"encoding/binary"
	"math"
	"strconv"
)

// What a NaN in a literal stands for. docs/protocol.md has the layout.
const (
	partTuple, partSet, partDict, partTable = 't', 's', 'd', 'c'
	partLeaf, partFloats, partNode          = 'r', 'f', 'v'
)

// Parts gathers what [Codec.AppendLiteral] could not write as JSON. The zero Parts is empty.
type Parts struct {
	tags, nodes    []byte
	text           []byte   // of the lines, as they are finished
	lines          [][2]int // where each is in text
	format, leaves []byte   // raw numbers and bytes, and their layout for Python's struct module
}

// Flush ends the literal in dst with the parts, if there are any, and empties them.
func (p *Parts) Flush(dst []byte) []byte {
	if len(p.tags) == 0 {
		return dst
	}
	dst = append(append(append(dst, '\n'), p.tags...), '\n')
	dst = append(dst, p.nodes[min(1, len(p.nodes)):]...) // each has a comma before it
	for _, line := range p.lines {
		dst = append(append(dst, '\n'), p.text[line[0]:line[1]]...)
	}
	dst = append(append(append(append(dst, 0), p.format...), 0), p.leaves...)
	if p.size() > longText {
		*p = Parts{}
	}
	*p = Parts{p.tags[:0], p.nodes[:0], p.text[:0], p.lines[:0], p.format[:0], p.leaves[:0]}
	return dst
}

func (p *Parts) size() int {
	return len(p.tags) + len(p.nodes) + len(p.text) + len(p.lines) + len(p.format) + len(p.leaves)
}

func (p *Parts) reserveLine() int {
	p.lines = append(p.lines, [2]int{})
	return len(p.lines) - 1
}

func (p *Parts) setLine(line int, text []byte) {
	p.lines[line], p.text = [2]int{len(p.text), len(p.text) + len(text)}, append(p.text, text...)
}

func (p *Parts) addBytes(data []byte) {
	p.format, p.leaves = append(strconv.AppendInt(p.format, int64(len(data)), 10), 's'), append(p.leaves, data...)
}

func (p *Parts) addFloats(n int, at func(i int) float64) {
	p.format = append(strconv.AppendInt(p.format, int64(n), 10), 'd')
	for i := range n {
		p.leaves = binary.LittleEndian.AppendUint64(p.leaves, math.Float64bits(at(i)))
	}
}
