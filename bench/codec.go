package main

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/goccy/go-json"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() { suites["codec"] = benchCodec }

// benchCodec shows whether the hand-written codec pays, on the compact form that the bridge uses.
func benchCodec(r *run) error {
	const count = 1000
	var items []tnkvalue.Value
	for i := range count / 4 {
		items = append(items, tnkvalue.Int(int64(i)), tnkvalue.Float(float64(i)+0.25), tnkvalue.String(fmt.Sprint("row ", i)),
			tnkvalue.Bool(true))
	}
	codec := tnkvalue.Codec{Compact: true}
	text, err := codec.Append(nil, tnkvalue.List(items...))
	if err != nil {
		return err
	}
	var buffer []byte
	f, err := r.compare("Reading and writing 1,000 scalars",
		contender{name: "tnkvalue", op: func() error {
			v, _, err := codec.Parse(text)
			if err == nil {
				buffer, err = codec.Append(buffer[:0], v)
			}
			return expect(string(text), string(buffer), err)
		}},
		contender{name: "goccy/go-json, keeping numbers exact", op: func() error {
			decoder := json.NewDecoder(bytes.NewReader(text))
			decoder.UseNumber()
			var decoded []any
			if err := decoder.Decode(&decoded); err != nil {
				return err
			}
			for i, item := range decoded {
				if number, ok := item.(json.Number); ok && strings.ContainsAny(string(number), ".e") {
					decoded[i], _ = number.Float64()
				} else if ok {
					decoded[i], _ = number.Int64()
				}
			}
			written, err := json.Marshal(decoded)
			return expect(string(text), string(written), err)
		}})
	if err == nil {
		r.atMost("value codec / JSON library", 1, f[0].median, f[1].median)
	}
	return err
}
