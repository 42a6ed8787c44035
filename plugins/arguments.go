package plugins

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/plugins/internal/config"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// emptyList is the size of a TLV list with no entries.
const emptyList = 4

// encode returns a call's arguments in the library's buffer, on its thread.
func (s *Session) encode(b *box, m *method, args []tnkvalue.Value) ([]byte, error) {
	spare, err := spareArguments(m.Params, len(args))
	if err != nil {
		return nil, b.failed(m, err)
	}
	list, _ := bid.Begin(b.library.args[:0], 0)
	count, used := 0, 0
	for i := 0; i < len(m.Params) && !m.Params[i].Rest && err == nil; i++ {
		switch p := &m.Params[i]; {
		case !p.Optional || spare > 0:
			tag := p.Tag
			if p.Optional {
				if spare--; args[used].Kind() == tnkvalue.KindNone {
					tag = bid.Void
				}
			}
			list, err = s.appendArgument(list, b, &args[used], tag)
			used++
		case p.Default.Kind() != tnkvalue.KindNone:
			list, err = s.appendArgument(list, b, &p.Default, p.Tag)
		default:
			continue
		}
		count++
	}
	for ; used < len(args) && err == nil; used, count = used+1, count+1 {
		list, err = s.appendArgument(list, b, &args[used], restTag(m.Params))
	}
	if err == nil {
		_, err = bid.Begin(list[:0], count)
	}
	if err != nil {
		return nil, b.failed(m, fmt.Errorf("%w: argument %d: %w", ErrInvalidArgs, used, err))
	}
	b.library.args = list
	return list, nil
}

// spareArguments checks the number of arguments, and returns how many are left
// for the optional parameters.
func spareArguments(params []config.Param, given int) (int, error) {
	least, rest := 0, params == nil
	for i := 0; i < len(params) && !rest; i++ {
		if rest = params[i].Rest; !rest && !params[i].Optional {
			least++
		}
	}
	if given >= least && (rest || given <= len(params)) {
		return given - least, nil
	}
	want := strconv.Itoa(least)
	if rest {
		want = "at least " + want
	} else if least < len(params) {
		want += " to " + strconv.Itoa(len(params))
	}
	return 0, fmt.Errorf("%w: got %d, want %s", ErrInvalidArgs, given, want)
}

// restTag returns the type of the arguments that follow the fixed parameters.
func restTag(params []config.Param) bid.Tag {
	if i := slices.IndexFunc(params, func(p config.Param) bool { return p.Rest }); i >= 0 {
		return params[i].Tag
	}
	return bid.Any
}

func (s *Session) appendArgument(list []byte, b *box, arg *tnkvalue.Value, as bid.Tag) ([]byte, error) {
	if n, ok := arg.Int(); ok && as == bid.Any {
		return bid.AppendInt(list, n, b.binding.ABI == 1), nil // the width that the hosts of its ABI send
	}
	v := *arg
	if v.Kind() == tnkvalue.KindHandle && !bid.IsHostHandle(v) {
		in, err := s.live(v)
		if err != nil {
			return list, err
		}
		v = bid.Ref{Type: in.box.TypeID, Instance: in.id}.Value()
	}
	return bid.Append(list, v, as)
}
