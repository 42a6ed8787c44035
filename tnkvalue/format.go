package tnkvalue

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
)

var brackets = map[Kind][2]string{
	KindList: {"[", "]"}, KindTuple: {"(", ")"}, KindSet: {"{", "}"}, KindSlice: {"slice(", ")"},
}

// String returns v for people to read, much as Python's repr would.
func (v Value) String() string {
	var b strings.Builder
	v.format(&b)
	return b.String()
}

func (v Value) format(b *strings.Builder) {
	switch v.kind {
	case KindList, KindTuple, KindSet, KindSlice:
		b.WriteString(brackets[v.kind][0])
		for i := range v.Len() {
			if i > 0 {
				b.WriteString(", ")
			}
			v.Index(i).format(b)
		}
		if v.kind == KindTuple && v.Len() == 1 {
			b.WriteByte(',')
		}
		b.WriteString(brackets[v.kind][1])
	case KindDict:
		b.WriteByte('{')
		separator := ""
		for key, value := range v.Entries() {
			b.WriteString(separator)
			key.format(b)
			b.WriteString(": ")
			value.format(b)
			separator = ", "
		}
		b.WriteByte('}')
	default:
		b.WriteString(v.scalarText())
	}
}

func (v Value) scalarText() string {
	switch content := v.ext.(type) {
	case *big.Int, complex128, *block:
		return fmt.Sprint(content)
	case []byte:
		return "b" + strconv.QuoteToASCII(string(content))
	case time.Time:
		return content.Format(time.RFC3339Nano)
	case span:
		if d, ok := content.duration(); ok {
			return d.String()
		}
		return fmt.Sprintf("%ds", content.seconds)
	case *Handle:
		return fmt.Sprintf("<%s %s>", v.typeName(), content.ID)
	}
	switch v.kind {
	case KindBool:
		return [2]string{"False", "True"}[v.num]
	case KindInt:
		return strconv.FormatInt(int64(v.num), 10)
	case KindFloat:
		f := math.Float64frombits(v.num)
		if f-f != 0 {
			return strings.TrimPrefix(strings.ToLower(fmt.Sprint(f)), "+")
		}
		return string(appendFinite(nil, f))
	case KindString:
		return strconv.Quote(v.str)
	case KindModule:
		return "<module " + v.str + ">"
	case KindEllipsis:
		return "..."
	}
	return "None"
}
