package plugins

import (
	"fmt"

	"github.com/tnkbridge/tnkbridge/internal/plainjson"
	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/plugins/internal/config"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// ParseArgs turns the words of a command line into the arguments of a method,
// or of "birth". A word is JSON, or else text. Where the method declares a string
// or bytes, every word but a quoted JSON string is text as it stands, such as 2024.
func (h *Host) ParseArgs(box, method string, words ...string) ([]tnkvalue.Value, error) {
	b, err := h.box(box)
	if err != nil {
		return nil, err
	}
	params, err := matchParams(b.params(method), len(words))
	if err != nil {
		return nil, fmt.Errorf("%s.%s: %w", box, method, err)
	}
	args := make([]tnkvalue.Value, len(words))
	for i, word := range words {
		args[i], err = plainjson.Argument(word)
		if kind := args[i].Kind(); kind != tnkvalue.KindString && takesAsText(params[i], kind) {
			args[i], err = tnkvalue.Of(word)
		}
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w: argument %d: %w", box, method, ErrInvalidArgs, i+1, err)
		}
	}
	return args, nil
}

// takesAsText reports whether a parameter takes JSON of a kind as text. Nyash's hosts
// take a parameter that has only a name for a string or an integer, and TLV has no containers.
func takesAsText(p config.Param, kind tnkvalue.Kind) bool {
	if p.Tag == bid.Any && p.Name != "" {
		return kind == tnkvalue.KindList || kind == tnkvalue.KindDict
	}
	return p.Tag == bid.String || p.Tag == bid.Bytes
}

// matchParams returns the parameter of each argument in a call that gives so many.
func matchParams(params []config.Param, given int) (matched []config.Param, err error) {
	spare, err := spareArguments(params, given)
	if err != nil {
		return nil, err
	}
	for i := 0; i < len(params) && !params[i].Rest; i++ {
		if params[i].Optional {
			if spare--; spare < 0 {
				continue
			}
		}
		matched = append(matched, params[i])
	}
	for len(matched) < given {
		matched = append(matched, config.Param{Tag: restTag(params)})
	}
	return matched, nil
}
