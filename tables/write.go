package tables

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// ToPyArrow copies a record into a pyarrow.Table. on is a *bridge.Bridge or a *bridge.Session.
func ToPyArrow(ctx context.Context, on bridge.Caller, record arrow.RecordBatch) (bridge.Object, error) {
	stream, err := serialise(record)
	if err != nil {
		return bridge.Object{}, err
	}
	// As an array the stream is not bound by the limit on message size.
	opened := bridge.On(on).Call("pyarrow.ipc.open_stream", bridge.Array[uint8]{Data: stream})
	return bridge.Run[bridge.Object](ctx, opened.Call("read_all"))
}

// ToPolars copies a record into a polars.DataFrame.
func ToPolars(ctx context.Context, on bridge.Caller, record arrow.RecordBatch) (bridge.Object, error) {
	stream, err := serialise(record)
	if err != nil {
		return bridge.Object{}, err
	}
	file, err := bridge.CallAs[bridge.Object](ctx, on, "io.BytesIO", bridge.Array[uint8]{Data: stream})
	if err != nil {
		return bridge.Object{}, err
	}
	defer file.Close()
	return bridge.CallAs[bridge.Object](ctx, on, "polars.read_ipc_stream", file)
}

// nullableDtypes are pandas' dtypes for the columns that it would otherwise turn
// into floats or objects because of a null.
var nullableDtypes = map[arrow.Type]string{
	arrow.BOOL: "Boolean",
	arrow.INT8: "Int8", arrow.INT16: "Int16", arrow.INT32: "Int32", arrow.INT64: "Int64",
	arrow.UINT8: "UInt8", arrow.UINT16: "UInt16", arrow.UINT32: "UInt32", arrow.UINT64: "UInt64",
}

// ToPandas copies a record into a pandas.DataFrame. If a column of integers or
// bools has a null, the columns of its type get pandas' nullable dtype, so that no
// integer is rounded. A record that came from pandas gets back its own dtypes and index.
func ToPandas(ctx context.Context, on bridge.Caller, record arrow.RecordBatch) (bridge.Object, error) {
	table, err := ToPyArrow(ctx, on, record)
	if err != nil {
		return bridge.Object{}, err
	}
	defer table.Close()
	nullable := map[string]string{}
	for _, column := range record.Columns() {
		if dtype, ok := nullableDtypes[column.DataType().ID()]; ok && column.NullN() > 0 {
			nullable[column.DataType().Name()] = "pandas." + dtype + "Dtype"
		}
	}
	if len(nullable) == 0 || record.Schema().Metadata().FindKey("pandas") >= 0 {
		return table.CallMethod(ctx, "to_pandas")
	}

	dtypes := map[string]bridge.Object{}
	for name, class := range nullable {
		if dtypes[name], err = bridge.CallAs[bridge.Object](ctx, on, class); err != nil {
			return bridge.Object{}, err
		}
		defer dtypes[name].Close()
	}
	return table.CallMethod(ctx, "to_pandas", bridge.Kw("types_mapper", func(ctx context.Context, t bridge.Object) (bridge.Object, error) {
		defer t.Close()
		name, err := t.Str(ctx)
		return dtypes[name], err // the zero Object is None, which leaves the choice to pyarrow
	}))
}

func serialise(record arrow.RecordBatch) ([]byte, error) {
	var stream bytes.Buffer
	size := uint64(4096)
	for _, column := range record.Columns() {
		size += column.Data().SizeInBytes() + 1024
	}
	stream.Grow(int(min(size, 1<<30))) // a slice of a record reports the size of the whole
	writer := ipc.NewWriter(&stream, ipc.WithSchema(record.Schema()))
	if err := errors.Join(writer.Write(record), writer.Close()); err != nil {
		return nil, fmt.Errorf("tables: %w", err)
	}
	return stream.Bytes(), nil
}
