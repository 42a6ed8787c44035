package pybox

import (
	"errors"
	"fmt"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// An object is a PyObjectBox.
type object struct {
	bridge.Object
	py *python
}

// result returns the outcome of an operation as a box or, with autodecode, a value.
func (py *python) result(o bridge.Object, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	if v := o.Value(); py.autodecode && v.Kind() != tnkvalue.KindNone {
		if _, err := bid.Encode(v, bid.Any); err == nil {
			return v, nil
		}
	}
	return &object{o, py}, nil
}

func (o *object) getattr(name string) (any, error) { return o.py.result(o.Attr(ctx, name)) }

func (o *object) str() (string, error) { return o.Str(ctx) }

func (o *object) call(args ...any) (any, error) {
	if err := unbox(args); err != nil {
		return nil, err
	}
	return o.py.result(o.Call(ctx, args...))
}

// callKw takes a name and a value for each keyword argument.
func (o *object) callKw(pairs ...any) (any, error) {
	if len(pairs)%2 != 0 {
		return nil, fmt.Errorf("callKw takes pairs of a name and a value, got %d arguments", len(pairs))
	}
	if err := unbox(pairs); err != nil {
		return nil, err
	}
	var keywords []any
	for i := 0; i < len(pairs); i += 2 {
		name, ok := pairs[i].(string)
		if !ok {
			return nil, fmt.Errorf("argument %d of callKw is a name, got %v", i+1, pairs[i])
		}
		keywords = append(keywords, bridge.Kw(name, pairs[i+1]))
	}
	return o.py.result(o.Call(ctx, keywords...))
}

// unbox replaces each box with its Python object.
func unbox(args []any) error {
	for i, arg := range args {
		switch arg := arg.(type) {
		case *object:
			args[i] = arg.Object
		case nil, bool, int64, float64, string, []byte:
		default:
			return errors.New("of all boxes, only a PyObjectBox can be passed to Python")
		}
	}
	return nil
}
