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
// unless it has no name and merely counts the rows.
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
	if file.NumRecords() == 1 {
		return file.RecordBatchAt(0)
	}
	return join(file)
}

// join makes one record of a file that has none, or several, as polars writes a long table.
func join(file *ipc.FileReader) (arrow.RecordBatch, error) {
	fields, rows := file.Schema().Fields(), int64(0)
	parts := make([][]arrow.Array, len(fields))
	for i := range file.NumRecords() {
		record, err := file.RecordBatchAt(i)
		if err != nil {
			return nil, fmt.Errorf("tables: %w", err)
		}
		rows += record.NumRows()
		for j, column := range record.Columns() {
			parts[j] = append(parts[j], column)
		}
	}
	columns := make([]arrow.Array, len(fields))
	for j, field := range fields {
		var err error
		if parts[j] == nil {
			columns[j] = array.MakeArrayOfNull(memory.DefaultAllocator, field.Type, 0)
		} else if columns[j], err = array.Concatenate(parts[j], memory.DefaultAllocator); err != nil {
			return nil, fmt.Errorf("%w: one record cannot hold the column %q, as with over 2 GiB of text: read slices of the table (%w)",
				bridge.ErrValueTooLarge, field.Name, err)
		}
	}
	return array.NewRecordBatch(file.Schema(), columns, rows), nil
}
