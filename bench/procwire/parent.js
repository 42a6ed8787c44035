// Times echoes through the child that its arguments name. Each line on stdin is
// a piece of work, and is answered with the nanoseconds that each repeat took.
import assert from "node:assert";
import { createInterface } from "node:readline";
import { rawCodec } from "@procwire/codecs";
import { Module, ModuleManager } from "@procwire/core";

const [command, ...args] = process.argv.slice(2);
const child = new Module("echo").executable(command, args).method("echo").method("echoRaw", { codec: rawCodec });
const manager = new ModuleManager();
manager.register(child);
await manager.spawn("echo");

const record = (id) => ({ id, name: "procwire", score: 0.5, tags: ["a", "b"] });
const make = {
  echo: (size) => (size === 1 ? record(42) : Array.from({ length: size }, (_, id) => record(id))),
  echoRaw: (size) => Buffer.alloc(size, "procwire!"),
};
const payloads = new Map();

for await (const line of createInterface({ input: process.stdin })) {
  const { method, size, together, repeats } = JSON.parse(line);
  if (!payloads.has(line)) payloads.set(line, make[method](size));
  const data = payloads.get(line);
  const send = () => child.send(method, data);
  const times = [];
  const replies = [];
  for (let i = 0; i < repeats; i++) {
    const start = process.hrtime.bigint();
    const reply = await (together === 1 ? send() : Promise.all(Array.from({ length: together }, send)));
    times.push(Number(process.hrtime.bigint() - start));
    replies.push(reply);
  }
  for (const reply of together === 1 ? replies : replies.flat()) assert.deepStrictEqual(reply, data);
  console.log(JSON.stringify(times));
}
await manager.shutdown();
