// Package export makes a Nyash plugin, for both ABIs, out of Go types.
//
//	type counter struct{ n int32 }
//
//	func (c *counter) inc() int32 { c.n++; return c.n }
//
//	func init() {
//		export.Register(export.Box{
//			Name: "CounterBox", TypeID: 7, New: func() *counter { return new(counter) },
//			Methods: []export.Method{{ID: 1, Name: "inc", Func: (*counter).inc}},
//		})
//	}
//
//	func main() { export.Main("libcounter.so") }
//
// Then, in that package's folder:
//
//	go run . generate   # writes nyash.toml and typebox.go
//	go build -buildmode=c-shared -o libcounter.so
//
// Parameters and results may be bool, integers, floats, string, []byte, the type
// of a registered box, tnkvalue.Value or any. A number of any width is accepted
// if it fits exactly, and text as either a string or bytes. An int32 or float32
// result is sent in 32 bits. Trailing parameters that are pointers to scalars
// are optional, and a function may be variadic. A last result of type error
// becomes code -5, as does a panic; one that wraps handles.ErrStale becomes -8.
//
// A host may call from any thread. A method has its receiver, and the boxes among
// its arguments, to itself. If the type is an io.Closer, fini calls Close.
package export

import (
	"fmt"
	"os"
)

// A Box describes a type of box.
type Box struct {
	Name   string
	TypeID uint32
	// New is birth: a function that returns a pointer, and perhaps an error.
	// Without it, instances come only from methods, and a box whose methods are
	// all static may have none.
	New     any
	Methods []Method
	// Shutdown, if set, runs when the host shuts the plugin down, after every fini.
	Shutdown func()
}

// A Method describes a method of a box.
type Method struct {
	ID      uint32 // from 1
	Name    string
	Aliases []string
	// Func takes the instance first, as the method expression (*T).Name does,
	// unless the method is static.
	Func any
	// ReturnsResult marks the method so in nyash.toml.
	ReturnsResult bool
	// ErrorAsText is for a method that returns a box. Its error is sent as
	// success with a string, as some of Nyash's own plugins do.
	ErrorAsText bool
	// Static is for a method that needs no instance. A host calls it with the
	// instance id 0, or on any instance. Such calls may run concurrently.
	Static bool
}

// Register adds boxes to the plugin. Call it from init, with the boxes that refer
// to each other together. It panics if a description is wrong.
func Register(boxes ...Box) {
	if err := library.register(boxes); err != nil {
		panic("export: " + err.Error())
	}
}

// Main is the plugin's main, which a host never runs. With the argument
// "generate" it writes nyash.toml, and the typebox.go that defines the symbols of
// TypeBox v2, into the working directory. file is the name of the built library.
func Main(file string) {
	if len(os.Args) != 2 || os.Args[1] != "generate" {
		fmt.Fprintf(os.Stderr, "This is a Nyash plugin. In its folder:\n"+
			"  go run . generate   # writes nyash.toml and typebox.go\n"+
			"  go build -buildmode=c-shared -o %s\n", file)
		os.Exit(2)
	}
	if err := library.generate(".", file); err != nil {
		fmt.Fprintln(os.Stderr, "generate:", err)
		os.Exit(1)
	}
}
