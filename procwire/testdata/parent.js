// Tries the child that its arguments name, under @procwire/core.
import assert from "node:assert/strict";
import { on, once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { msgpackCodec, rawCodec } from "@procwire/codecs";
import { Module, ModuleManager } from "@procwire/core";

const [command, ...args] = process.argv.slice(2);
const child = new Module("sample")
  .executable(command, args)
  .method("echo")
  .method("echoRaw", { codec: rawCodec })
  .method("refuse")
  .method("trouble")
  .method("brief")
  .method("hang", { cancellable: true })
  .method("confirm", { response: "ack" })
  .method("double", { response: "ack" })
  .method("count", { response: "stream" })
  .method("chunks", { response: "stream", requestCodec: msgpackCodec, responseCodec: rawCodec })
  .method("announce", { response: "none" })
  .event("news")
  .spawnPolicy({ maxRetries: 0, auth: true, heartbeat: { intervalMs: 10, timeoutMs: 20_000 } });
const manager = new ModuleManager();
manager.register(child);
await manager.spawn("sample").catch((error) => {
  console.log(error.message, error.lastError?.message);
  process.exit(0);
});

const news = on(child, "event:news");
const hears = async (text) => assert.deepEqual((await news.next()).value, [text]);
async function collect(stream, items = []) {
  for await (const item of stream) items.push(item);
  return items;
}

const dates = [1e12, 1e12 + 123, -1, 0].map((ms) => new Date(ms));
const buffers = [0, 1, 3, 16, 255, 70_000].map((size) => Buffer.alloc(size, 0xaa));
const data = { z: "héllo 🐧", a: [1, -1, 0.5, 2 ** 53 - 1, NaN, null, true], dates, buffers };
const back = await child.send("echo", data);
assert.deepEqual(back, data);
assert.deepEqual(Object.keys(back), Object.keys(data));
assert.equal(await child.send("echo", undefined), null);
assert.deepEqual(await child.send("echo", new Uint8Array([1, 2])), Buffer.from([1, 2]));

assert.equal(await child.send("confirm", undefined), null);
assert.equal(await child.send("double", 21), 42);
await assert.rejects(child.send("refuse", "not today"), /not today/);
await assert.rejects(child.send("double", "x"), /str does not fit Go int/);
await assert.rejects(child.send("trouble", "panic"), /panic in trouble: oh no/);

assert.deepEqual(await collect(child.stream("count", { to: 3, then: undefined })), [0, 1, 2]);
assert.deepEqual(await collect(child.stream("chunks", [1, 0])), [Buffer.from([0]), Buffer.alloc(0)]);
await assert.rejects(collect(child.stream("count", { to: 3, then: "ran dry" })), /ran dry/);
let seen = 0;
for await (const n of child.stream("count", { to: 20_000 })) {
  assert.equal(n, seen++);
  if (n === 0) await setTimeout(200); // long enough for the socket to be paused
}
assert.equal(seen, 20_000);

await child.send("announce", ""); // fails, and must not be answered
await child.send("announce", "one");
await hears("one");

const controller = new AbortController();
const hanging = child.send("hang", null, { signal: controller.signal });
await hears("hanging");
controller.abort();
await assert.rejects(hanging, { name: "AbortError" });
await hears("aborted");
await assert.rejects(child.send("brief", null), /timeout|timed out/i); // as the child's schema says

const many = Array.from({ length: 12 }, (_, i) => Buffer.alloc(i << 18, i));
assert.deepEqual(await Promise.all(many.map((buffer) => child.send("echoRaw", buffer))), many);

const exit = once(child.process, "exit");
await manager.shutdown();
assert.deepEqual(await exit, [0, null]);
console.log("passed");
