// Package arrowfile lets package tables ask the bridge for a table without the bridge importing Arrow.
package arrowfile

// Bytes is a table in Arrow's IPC file format. As the type of a result, it makes the worker write one.
type Bytes []byte
