// Tries the `tnkbridge procwire` that its arguments name.
import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { Module, ModuleManager } from "@procwire/core";

const [command, ...args] = process.argv.slice(2);
const py = new Module("python").executable(command, args).spawnPolicy({ maxRetries: 0, auth: true });
for (const name of ["call", "callAsync", "attr", "item", "slice", "value", "iter", "next"]) py.method(name, { cancellable: true });
py.method("iterate", { response: "stream", cancellable: true }).method("release", { response: "ack" });
const manager = new ModuleManager();
manager.register(py);
await manager.spawn("python").catch((error) => {
  console.log(error.message, error.lastError?.message);
  process.exit(0);
});

const call = (name, ...args) => py.send("call", { name, args });
const method = (target, name, ...args) => py.send("call", { target, name, args });
const fails = (promise, start) => assert.rejects(promise, (error) => (assert.match(error.message, start), true));
async function iterate(target, items = [], chunks = []) {
  for await (const chunk of py.stream("iterate", { target })) {
    chunks.push(chunk);
    for (const item of chunk) items.push(item);
  }
  return items;
}

// Plain data.
assert.equal(await call("math.hypot", 3, 4), 5);
assert.deepEqual(await py.send("call", { name: "sorted", args: [[1, 3, 2]], kwargs: { reverse: true } }), [3, 2, 1]);
assert.deepEqual(await call("base64.b64decode", Buffer.from("AP8=")), Buffer.from([0, 255]));
assert.equal((await call("bytes", 2 << 20)).length, 2 << 20);
assert.deepEqual(Object.keys(await call("json.loads", '{"z":1,"a":2}')), ["z", "a"]);
assert.equal(await call("str", new Date(1e12 + 123)), "2001-09-09 01:46:40.123000+00:00");
assert.equal(await method("abc", "upper"), "ABC");
assert.equal(await py.send("attr", { target: { kind: "module", module: "math" }, name: "pi" }), Math.PI);
assert.equal(await call("print", "not for the protocol"), null);

// Handles.
const point = await call("fixture.Point", 1, 2);
assert.deepEqual(Object.keys(point), ["kind", "id", "type", "session_id"]);
assert.equal(point.type, "Point");
assert.equal(await py.send("attr", { target: point, name: "y" }), 2);
assert.deepEqual(await py.send("value", { target: point }), { x: 1, y: 2 });
assert.equal(
  await py.send("call", { name: "fixture.describe", args: [[point], { z: [point], a: 1 }], kwargs: { k: point } }),
  "(([Point(x=1, y=2)], {'z': [Point(x=1, y=2)], 'a': 1}), {'k': Point(x=1, y=2)})",
);
const range = await call("range", 10);
assert.equal(await py.send("item", { target: range, key: -1 }), 9);
assert.deepEqual(await py.send("value", { target: await py.send("slice", { target: range, start: 1, stop: null, step: 4 }) }), [1, 5, 9]);
assert.equal(await py.send("call", { target: await call("operator.itemgetter", 1), args: [["a", "b"]] }), "b");

// What JavaScript cannot hold exactly is a handle, also inside a copy.
const mixed = await call("fixture.mixed");
assert.deepEqual(mixed.a, [Buffer.from([0, 255]), new Date(Date.UTC(2001, 8, 9))]);
assert.equal(await call("repr", [mixed.z, mixed[7]]), "[[1, Decimal('8.00'), 9007199254740992], {(1, 2): 3}]");
const awkward = await iterate(await call("fixture.awkward"));
assert.deepEqual(awkward.map((handle) => handle.type), ["list", "dict", "dict", "dict", "int", "complex", "str"]);
await fails(py.send("value", { target: awkward[0] }), /^ValueTooLarge: /);
await fails(py.send("value", { target: awkward[4] }), /^TypeMismatch: this int has no plain form/);

// Forms stand for the types that JavaScript lacks.
const tuple = (...items) => ({ $python: "tuple", items });
const keys = await call("fixture.Keys");
for (const [key, text] of [
  [[0, 1], "[0, 1]"],
  [tuple(0, 1), "(0, 1)"],
  [tuple({ $python: "slice", stop: 2 }, { $python: "ellipsis" }, [point]), "(slice(None, 2, None), Ellipsis, [Point(x=1, y=2)])"],
  [{ a: [{ $python: "float", value: 2 }] }, "{'a': [2.0]}"],
  [{ $python: "set", items: [tuple(1), tuple(1)] }, "{(1,)}"],
  [{ $python: "dict", items: [[2, "a"], [tuple(range), null]] }, "{2: 'a', (range(0, 10),): None}"],
  [{ kind: "tuple", items: [] }, "{'kind': 'tuple', 'items': []}"],
]) {
  assert.equal(await py.send("item", { target: keys, key }), text);
  assert.equal(await py.send("call", { name: "fixture.describe", args: [key], kwargs: { key } }), `((${text},), {'key': ${text}})`);
}
assert.equal(await method(tuple(5, 5), "count", 5), 2);
await fails(call("len", { $python: "tupel", items: [] }), /^ProtocolError: \$python must be tuple, .*tupel.*, in argument 1/);
await fails(call("len", { $python: "tuple" }), /^ProtocolError: the items of a form must be an array/);
await fails(call("len", { $python: "slice", end: 1 }), /^ProtocolError: the form of a slice has no member .end/);
await fails(call("len", { $python: "dict", items: [[1]] }), /^ProtocolError: .*\[key, value\]/);
await fails(call("len", { $python: "float" }), /^ProtocolError: .*must be a number/);
await fails(call("len", { $python: "set", items: [[]] }), /unhashable/);

// An exact result goes back as it came.
const exact = await py.send("next", { target: await call("fixture.samples"), count: 1000, exact: true });
assert.deepEqual(await call("fixture.differences", exact.items), []);
assert.deepEqual(await py.send("call", { name: "divmod", args: [4.5, 2], exact: true }), tuple({ $python: "float", value: 2 }, 0.5));
assert.deepEqual(await py.send("call", { name: "json.loads", args: ['{"a":[1]}'], exact: true }), { a: [1] });
assert.equal((await py.send("next", { target: await call("fixture.awkward"), exact: true })).items[0].type, "list");
await fails(py.send("call", { name: "int", exact: 1 }), /^ProtocolError: exact must be a boolean/);
await fails(py.send("value", { target: range, exact: true }), /^ProtocolError: value converts/);

// An instance of a subclass keeps its methods, except inside a copy.
const [counter, pair] = [await call("collections.Counter", "aab"), await call("fixture.Pair", 1, 2)];
assert.deepEqual(await method(counter, "most_common", 1), [["a", 2]]);
assert.equal(await py.send("attr", { target: pair, name: "right" }), 2);
assert.deepEqual([await py.send("value", { target: counter }), await py.send("value", { target: pair })], [{ a: 2, b: 1 }, [1, 2]]);
assert.deepEqual(await call("fixture.subclasses"), [{ a: 2, b: 1 }, [1, 2]]);

// Requests run in the order in which they are sent.
const queue = await call("collections.deque");
const numbers = Array.from({ length: 200 }, (_, i) => i);
const sent = [...numbers.map((n) => method(queue, "append", n)), call("list", queue), py.send("release", { target: queue })];
assert.deepEqual((await Promise.all(sent)).at(-2), numbers);

// A coroutine may wait for a later one.
const inbox = await call("asyncio.Queue");
const got = py.send("callAsync", { target: inbox, name: "get" });
await method(inbox, "put", "late");
assert.equal(await got, "late");

// Errors.
await fails(call("math.sqrt", -1), /^PythonException: ValueError: /);
await fails(call("json.loads", "{"), /^PythonException: JSONDecodeError: .*\nTraceback/);
await fails(call("sys.exit", 3), /^PythonException: SystemExit/);
await fails(call("eval", "1"), /^SecurityViolation: /);
await fails(py.send("attr", { target: point, name: "__class__" }), /^SecurityViolation: /);
await fails(call("len", queue), /^StaleHandle: .*, in argument 1/);
await fails(call("len", { ...range, session_id: "earlier" }), /^StaleHandle: .*another child/);
await fails(py.send("item", { target: point, key: 0 }), /^TypeMismatch: /);
await fails(py.send("call", "math.sqrt"), /^ProtocolError: a request must be an object/);
await fails(py.send("call", { args: [] }), /^ProtocolError: the request has no name/);
await fails(py.send("call", { name: "len", args: 1 }), /^ProtocolError: args must be an array/);
await fails(py.send("item", { target: range }), /^ProtocolError: the request has no key/);
await fails(iterate(undefined), /^ProtocolError: the request has no target/);
assert.equal(await py.send("release", { target: queue }), null);

// Iteration.
const [many, chunks, some] = [[], [], []];
await iterate(await call("range", 50_000), many, chunks);
assert.ok(many.length === 50_000 && many.every((n, i) => n === i) && chunks.length < 1000);
assert.deepEqual(await iterate(await call("zip", "ab", range)), [["a", 0], ["b", 1]]);
await fails(iterate(await call("fixture.breaks"), some), /^PythonException: ValueError: ran dry/);
assert.deepEqual(some, [0, 1, 2]);
let total = 0; // a loop may call Python for each item
for await (const chunk of py.stream("iterate", { target: await call("fixture.points", 1500) })) {
  for (const target of chunk) total += await py.send("attr", { target, name: "x" });
}
assert.equal(total, (1499 * 1500) / 2);

// An endless source is read no further than it is asked for, however many calls come between.
const next = (target, count) => py.send("next", { target, count });
const counts = await py.send("iter", { target: await call("itertools.count") });
for (let n = 0; n < 600; n += 2) {
  assert.deepEqual(await next(counts, 2), { items: [n, n + 1], done: false });
  assert.equal(await call("repr", counts), `count(${n + 2})`);
}
const generator = await call("fixture.counts");
assert.deepEqual((await next(generator)).items, [0]);
await py.send("release", { target: generator });
assert.deepEqual(await call("fixture.get_log"), ["ended"]);
assert.deepEqual(await next(await py.send("iter", { target: [1, 2] }), 5), { items: [1, 2], done: true });
const breaking = await call("fixture.breaks");
assert.deepEqual(await next(breaking, 5), { items: [0, 1, 2], done: false });
await fails(next(breaking), /^PythonException: ValueError: ran dry/);
const waiting = next(await py.send("iter", { target: await call("fixture.drains", inbox) }));
await method(inbox, "put", "later");
assert.deepEqual((await waiting).items, ["later"]);
await fails(next(range), /^TypeMismatch: /);
await fails(next([1]), /^ProtocolError: .*get one with iter/);
await fails(next(counts, 0), /^ProtocolError: count must be/);

// Aborts.
const controller = new AbortController();
const stalled = py.stream("iterate", { target: await call("fixture.stalls") }, { signal: controller.signal });
assert.deepEqual((await stalled.next()).value, [{ first: true }]);
controller.abort();
await stalled.return();
while ((await call("fixture.get_log")).at(-1) !== "closed") await setTimeout(5);
for (const request of [{ name: "fixture.spin" }, { name: "time.sleep", args: [3600] }]) {
  await assert.rejects(py.send("call", request, { signal: AbortSignal.timeout(50) }), { name: "AbortError" });
  assert.equal(await call("len", range), 10);
}

// Python's crash costs its handles, and not the child.
await fails(call("os.abort"), /^WorkerCrash: /);
assert.equal(await call("math.hypot", 3, 4), 5);
await fails(call("len", range), /^StaleHandle: /);
await fails(call("len", { inside: range }), /^StaleHandle: /);

const pid = await call("os.getpid");
call("fixture.spin").catch(() => {});
await setTimeout(50);
const exit = once(py.process, "exit");
await manager.shutdown();
assert.deepEqual(await exit, [0, null]);
assert.throws(() => process.kill(pid, 0), { code: "ESRCH" });
console.log("passed");
