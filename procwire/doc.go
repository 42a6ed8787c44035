// Package procwire speaks Procwire, the protocol of Node's @procwire packages,
// as a child or as a parent. The other side may be Node or Go.
//
// A method is a value that both sides can share. Its type is its kind of response:
//
//	Type      Response               Child      Parent
//	Result    one value              Handle     Call
//	Ack       an acknowledgement     Handle     Call
//	Stream    any number of chunks   Handle     Call, as an iter.Seq2
//	None      none                   Handle     Send
//	Event     (sent by the child)    Emitter    Listener
//
// In the child:
//
//	var hypot = procwire.Result[[2]float64, float64]{Name: "hypot"}
//
//	var child procwire.Child
//	hypot.Handle(&child, func(ctx context.Context, p [2]float64) (float64, error) {
//		return math.Hypot(p[0], p[1]), nil
//	})
//	err := child.Serve(ctx)
//
// In the parent:
//
//	parent, err := procwire.Spawn(ctx, procwire.Config{Command: []string{"./child"}})
//	defer parent.Close()
//	length, err := hypot.Call(ctx, parent, [2]float64{3, 4})
//
// Payloads are [MessagePack] unless a method names another [Codec], such as [Raw]
// or that of package arrowcodec. Package pychild serves Python to a parent.
//
// Everything is safe for concurrent use.
package procwire
