// What examples/procwire-echo is, in Node.
import { Client } from "@procwire/client";
import { rawCodec } from "@procwire/codecs";

await new Client()
  .handle("echo", (data, ctx) => ctx.respond(data))
  .handle("echoRaw", (data, ctx) => ctx.respond(data), { codec: rawCodec })
  .start();
