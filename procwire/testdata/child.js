// The methods of main_test.go, on @procwire/client.
import { Client } from "@procwire/client";
import { msgpackCodec, rawCodec } from "@procwire/codecs";

const client = new Client();
const emit = (text) => client.emitEvent("news", text);

async function count({ to, then }, ctx) {
  for (let i = 0; i < to; i++) await ctx.chunk(i);
  await (then ? ctx.error(then) : ctx.end());
}

async function chunks(sizes, ctx) {
  for (const [i, size] of sizes.entries()) await ctx.chunk(Buffer.alloc(size, i));
  await ctx.end();
}

async function hang(_, ctx) {
  await new Promise((resolve) => {
    ctx.onAbort(resolve);
    emit("hanging");
  });
  await ctx.respond(0); // too late, so the parent must drop it
  await emit("aborted");
}

async function announce(text) {
  if (!text) throw new Error("nothing to announce");
  await emit(text);
}

console.log("a line before $init");
await client
  .handle("announce", announce, { response: "none" }) // the same id as the event
  .handle("echo", (data, ctx) => ctx.respond(data))
  .handle("echoRaw", (data, ctx) => ctx.respond(data), { codec: rawCodec })
  .handle("refuse", (text, ctx) => ctx.error(text))
  .handle("hang", hang, { cancellable: true })
  .handle("confirm", (_, ctx) => ctx.ack(), { response: "ack" })
  .handle("double", (n, ctx) => ctx.ack(2 * n), { response: "ack" })
  .handle("count", count, { response: "stream" })
  .handle("chunks", chunks, { response: "stream", requestCodec: msgpackCodec, responseCodec: rawCodec })
  .event("news")
  .start();
