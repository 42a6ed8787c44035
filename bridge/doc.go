// Package bridge lets a Go program use Python objects as if they were its own.
// They live in a resident worker process, which can crash, hang or leak without
// taking the program with it.
//
//	py, err := bridge.Start(ctx, bridge.WithPackages("pandas"))
//	defer py.Close()
//
//	df, err := py.Call(ctx, "pandas.read_csv", "penguins.csv")
//	head, err := bridge.CallMethod(df, "head")
//	rows, err := bridge.CallAs[[]Penguin](ctx, head, "to_dict", "records")
//
// None, bool, int, float, str and bytes come back as values. Everything else
// stays in Python, behind an [Object], until [As], [Each] or [CallAs] copies it
// into a Go type. A conversion is exact or it is [ErrTypeMismatch]; package
// tnkvalue has the table.
//
// Everything is safe for concurrent use. One worker runs one call at a time.
package bridge
