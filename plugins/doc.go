// Package plugins hosts Nyash plugins: shared libraries with the BID-FFI v1 or
// the TypeBox v2 ABI, which a nyash.toml describes. It needs no cgo.
//
//	host, err := plugins.Open(ctx, "nyash.toml")
//	defer host.Close()
//
//	s := host.NewSession()
//	re, err := s.New(ctx, "RegexBox", tnkvalue.String("a+"))
//	found, err := s.Call(ctx, re, "find", tnkvalue.String("banana"))
//
// Arguments and results are values of package tnkvalue:
//
//	TLV         Kind
//	void        KindNone
//	bool        KindBool
//	i32, i64    KindInt
//	f32, f64    KindFloat
//	string      KindString
//	bytes       KindBytes
//	handle      KindHandle, whose Type is the name of the box
//
// A result of several entries is a list. Each handle that a session returns is
// one reference, and an instance is finalised when its last one is released.
//
// Everything is safe for concurrent use. Each library runs one call at a time,
// always on the same OS thread. For a library in this process that thread, and
// its goroutine, last as long as the process does.
//
// Package export writes plugins in Go.
package plugins
