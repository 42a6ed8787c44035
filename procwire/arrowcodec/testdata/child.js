// Answers with the table that it gets, and with one that Node's codec builds.
import { Client } from "@procwire/client";

const { arrowCodec } = await import("@procwire/codecs/arrow").catch(() => import("@procwire/codecs"));
const describe = (table) => ({ name: [...table.getChild("name")].map((name) => name?.toUpperCase() ?? null), rows: [1, 2, table.numRows] });

await new Client()
  .handle("echo", (table, ctx) => ctx.respond(table), { codec: arrowCodec })
  .handle("describe", (table, ctx) => ctx.respond(describe(table)), { codec: arrowCodec })
  .start();
