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
	tags, err := argumentTags(b.params(method), len(words))
	if err != nil {
		return nil, fmt.Errorf("%s.%s: %w", box, method, err)
	}
	args := make([]tnkvalue.Value, len(words))
	for i, word := range words {
		args[i], err = plainjson.Argument(word)
		if isText := tags[i] == bid.String || tags[i] == bid.Bytes; isText && (err != nil || args[i].Kind() != tnkvalue.KindString) {
			args[i], err = tnkvalue.Of(word)
		}
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w: argument %d: %w", box, method, ErrInvalidArgs, i+1, err)
		}
	}
	return args, nil
}

// argumentTags returns the declared type of each argument in a call that gives so many.
func argumentTags(params []config.Param, given int) (tags []bid.Tag, err error) {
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
		tags = append(tags, params[i].Tag)
	}
	for len(tags) < given {
		tags = append(tags, restTag(params))
	}
	return tags, nil
}
