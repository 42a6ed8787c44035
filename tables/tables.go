// Package tables moves pandas, polars and pyarrow tables to and from Arrow
// records, with their nulls, categories and time zones.
//
// It is apart from package bridge so that only programs which use Arrow link it.
// The worker needs pyarrow, unless the tables are polars'.
package tables

import (
	"context"
	"fmt"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/arrowfile"
)

// Read copies a DataFrame or Series of pandas or polars, or anything else that
// exports an Arrow stream, into one record. A pandas index becomes a column,
// unless it merely counts the rows.
func Read(ctx context.Context, table bridge.Object) (arrow.RecordBatch, error) {
	data, err := bridge.As[arrowfile.Bytes](ctx, table)
	if err != nil {
		return nil, fmt.Errorf("tables: reading a %s: %w", table.Type(), err)
	}
	file, err := ipc.NewMappedFileReader(data, ipc.WithBodySizeLimit(0)) // the record's buffers are slices of data
	if err != nil {
		return nil, fmt.Errorf("tables: %w", err)
	}
	defer file.Close()
	switch file.NumRecords() {
	case 0:
		var columns []arrow.Array
		for _, field := range file.Schema().Fields() {
			columns = append(columns, array.MakeArrayOfNull(memory.DefaultAllocator, field.Type, 0))
		}
		return array.NewRecordBatch(file.Schema(), columns, 0), nil
	case 1:
		return file.RecordBatchAt(0)
	}
	return nil, fmt.Errorf("%w: a column has over 2 GiB of text, which one record cannot hold: read slices of the table",
		bridge.ErrValueTooLarge)
}
