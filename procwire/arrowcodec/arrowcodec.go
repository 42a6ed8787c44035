// Package arrowcodec is Procwire's Arrow codec: each payload is one whole IPC
// stream, as Node's arrowCodec has it. It is a package of its own because Arrow is large.
//
// Values live in Go's memory, so they need no Release, and encoding does not release them.
package arrowcodec

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/tnkbridge/tnkbridge/procwire"
)

// Table returns the codec for tables. Each batch of a payload becomes a chunk of the table's columns.
func Table() procwire.Codec[arrow.Table] { return tables{} }

// RecordBatch returns the codec for single batches. It joins those of a payload that has several.
func RecordBatch() procwire.Codec[arrow.RecordBatch] { return batches{} }

var errNil = errors.New("a nil value has no Arrow form")

type tables struct{}

func (tables) Encode(scratch []byte, table arrow.Table) ([]byte, error) {
	if table == nil {
		return nil, errNil
	}
	reader := array.NewTableReader(table, 0)
	defer reader.Release()
	return write(scratch, reader)
}

func (tables) Decode(payload []byte) (arrow.Table, error) {
	schema, all, err := read(payload)
	if err != nil {
		return nil, err
	}
	return array.NewTableFromRecords(schema, all), nil
}

type batches struct{}

func (batches) Encode(scratch []byte, batch arrow.RecordBatch) ([]byte, error) {
	if batch == nil {
		return nil, errNil
	}
	reader, err := array.NewRecordReader(batch.Schema(), []arrow.RecordBatch{batch})
	if err != nil {
		return nil, err
	}
	defer reader.Release()
	return write(scratch, reader)
}

func (batches) Decode(payload []byte) (arrow.RecordBatch, error) {
	schema, all, err := read(payload)
	if err != nil {
		return nil, err
	}
	if len(all) == 1 {
		return all[0], nil
	}
	columns := make([]arrow.Array, schema.NumFields())
	for i, field := range schema.Fields() {
		chunks := []arrow.Array{array.MakeArrayOfNull(memory.DefaultAllocator, field.Type, 0)} // for a payload of no batches
		for _, batch := range all {
			chunks = append(chunks, batch.Column(i))
		}
		if columns[i], err = array.Concatenate(chunks, memory.DefaultAllocator); err != nil {
			return nil, fmt.Errorf("join the batches of column %s: %w", field.Name, err)
		}
	}
	return array.NewRecordBatch(schema, columns, -1), nil
}

func write(scratch []byte, reader array.RecordReader) ([]byte, error) {
	payload := bytes.NewBuffer(scratch)
	writer := ipc.NewWriter(payload, ipc.WithSchema(reader.Schema()))
	var err error
	for err == nil && reader.Next() {
		err = writer.Write(reader.RecordBatch())
	}
	if err = errors.Join(err, writer.Close()); err != nil {
		return nil, fmt.Errorf("write an Arrow stream: %w", err)
	}
	return payload.Bytes(), nil
}

func read(payload []byte) (schema *arrow.Schema, all []arrow.RecordBatch, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = fmt.Errorf("not an Arrow stream: %w", err)
		}
	}()
	if err := verify(payload); err != nil {
		return nil, nil, err
	}
	size, ration := int64(max(len(payload), 1)), new(rationed)
	ration.left.Store(size + mostUnpacked)
	reader, err := ipc.NewReader(bytes.NewReader(payload), ipc.WithAllocator(ration), ipc.WithMetadataSizeLimit(size), ipc.WithBodySizeLimit(size))
	if err != nil {
		return nil, nil, err
	}
	defer reader.Release()
	for reader.Next() {
		batch := reader.RecordBatch()
		if err := array.ValidateRecordFull(batch); err != nil {
			return nil, nil, err
		}
		batch.Retain()
		all = append(all, batch)
	}
	return reader.Schema(), all, reader.Err()
}
