package arrowcodec_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/procwire"
	"github.com/tnkbridge/tnkbridge/procwire/arrowcodec"
	"github.com/tnkbridge/tnkbridge/procwire/internal/nodetest"
)

var schema = arrow.NewSchema([]arrow.Field{
	{Name: "name", Type: arrow.BinaryTypes.String, Nullable: true}, {Name: "mass", Type: arrow.PrimitiveTypes.Int64},
}, nil)

func sample() arrow.RecordBatch {
	rows := `[{"name":"Adélie","mass":3700},{"name":null,"mass":-1},{"name":"Gentoo","mass":5076}]`
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(rows))
	if err != nil {
		log.Fatal(err)
	}
	return batch
}

func Example() {
	// A method such as this one is used like any other.
	filter := procwire.Result[arrow.RecordBatch, arrow.Table]{Name: "filter", Request: arrowcodec.RecordBatch(), Response: arrowcodec.Table()}

	payload, err := filter.Request.Encode(nil, sample())
	if err != nil {
		log.Fatal(err)
	}
	table, err := filter.Response.Decode(payload)
	fmt.Println(table.NumRows(), table.Column(0).Name(), err)
	// Output: 3 name <nil>
}

func TestWithNode(t *testing.T) {
	nodetest.Each(t, func(t *testing.T, r nodetest.Release) {
		p, err := procwire.Spawn(t.Context(), procwire.Config{Command: r.Command(t, "testdata/child.js"), CloseTimeout: 100 * time.Millisecond})
		require.NoError(t, err)
		defer p.Close()

		table := array.NewTableFromRecords(schema, []arrow.RecordBatch{sample(), sample()})
		echo := procwire.Result[arrow.Table, arrow.Table]{Name: "echo", Request: arrowcodec.Table(), Response: arrowcodec.Table()}
		back, err := echo.Call(t.Context(), p, table)
		require.NoError(t, err)
		assert.True(t, array.TableEqual(table, back))

		codec := arrowcodec.RecordBatch()
		built, err := procwire.Result[arrow.RecordBatch, arrow.RecordBatch]{Name: "describe", Request: codec, Response: codec}.Call(t.Context(), p, sample())
		require.NoError(t, err)
		assert.Equal(t, `["ADÉLIE" (null) "GENTOO"]`, built.Column(0).String())
		assert.Equal(t, []float64{1, 2, 3}, built.Column(1).(*array.Float64).Float64Values())
	})
}

func TestBatchesAreJoined(t *testing.T) {
	for _, batches := range [][]arrow.RecordBatch{nil, {sample(), sample()}} {
		payload, err := arrowcodec.Table().Encode(nil, array.NewTableFromRecords(schema, batches))
		require.NoError(t, err)
		joined, err := arrowcodec.RecordBatch().Decode(payload)
		require.NoError(t, err)
		assert.EqualValues(t, 3*len(batches), joined.NumRows())
		assert.True(t, schema.Equal(joined.Schema()))
	}
}

func TestCompressedNestedAndDictionaryColumns(t *testing.T) {
	about := arrow.NewMetadata([]string{"unit"}, []string{"g"})
	rich := arrow.NewSchema([]arrow.Field{
		{Name: "kind", Type: &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}},
		{Name: "masses", Type: arrow.ListOf(arrow.PrimitiveTypes.Int64), Metadata: about},
		{Name: "note", Type: arrow.BinaryTypes.StringView},
	}, &about)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, rich, strings.NewReader(`[{"kind":"a","masses":[1,2],"note":"too long to be inlined"}]`))
	require.NoError(t, err)
	var payload bytes.Buffer
	writer := ipc.NewWriter(&payload, ipc.WithSchema(rich), ipc.WithZstd())
	require.NoError(t, errors.Join(writer.Write(batch), writer.Close()))
	back, err := arrowcodec.RecordBatch().Decode(payload.Bytes())
	require.NoError(t, err)
	assert.True(t, array.RecordEqual(batch, back))

	const zstdMagic = "\x28\xb5\x2f\xfd"
	payload.Bytes()[bytes.Index(payload.Bytes(), []byte(zstdMagic))-3] = 1 // in the length that it unpacks to
	_, err = arrowcodec.RecordBatch().Decode(payload.Bytes())
	assert.ErrorContains(t, err, "unpacks to more than the limit")
}

func TestBadPayloads(t *testing.T) {
	codec := arrowcodec.RecordBatch()
	_, err := codec.Encode(nil, nil)
	assert.ErrorContains(t, err, "nil")
	good, err := codec.Encode(nil, sample())
	require.NoError(t, err)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, payload := range [][]byte{nil, []byte("not Arrow at all"), {255, 255, 255, 255, 0, 0, 0, 0x70}, good[:len(good)-20]} {
		_, err := codec.Decode(payload)
		assert.ErrorContains(t, err, "not an Arrow stream")
	}
	for i := range good { // whatever is accepted must be safe to read
		for _, b := range []byte{0x7f, 0xff} {
			damaged := bytes.Clone(good)
			damaged[i] = b
			if batch, err := codec.Decode(damaged); err == nil {
				assert.NotContains(t, fmt.Sprint(batch), "PANIC")
			}
		}
	}
	runtime.ReadMemStats(&after)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(64<<20))
}
