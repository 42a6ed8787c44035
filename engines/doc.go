// Package engines runs Nyash IR. It has two engines, which speak NDJSON to a
// client, and that client.
//
//	IR       Reads                                     Merges values with
//	Core13   the compiler's MIR JSON, Core-13 JSON     phis
//	Loop     Loop JSON                                 the five loop primitives
//
// Both also read the bin format, and [Convert] turns any of these into any other.
//
//	engine, err := engines.Start(ctx, exec.Command("nyash-engine-core13")) // or engines.InProcess
//	defer engine.Close()
//
//	module, err := engine.Load(ctx, engines.Core13, mir)
//	result, err := module.Call(ctx, "fib", 30)
//
// A program reaches nothing outside itself but the clock, and the [Host]s that
// its engine was started with. docs/engines.md has the protocol.
package engines
