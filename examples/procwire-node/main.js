// Uses pandas from Node, through `tnkbridge procwire`. In a clone:
//
//   go install ./cmd/tnkbridge
//   cd examples/procwire-node && npm install && node main.js [FILE.csv]
//
// Set TNKBRIDGE to the command's path if it is not on PATH. The first run installs pandas into your cache.
import { readFile } from "node:fs/promises";
import { Module, ModuleManager } from "@procwire/core";

const python = new Module("python")
  .executable(process.env.TNKBRIDGE ?? "tnkbridge", ["procwire", "--package", "pandas"])
  .method("call", { cancellable: true })
  .method("attr")
  .method("item")
  .method("slice")
  .method("value")
  .method("iterate", { response: "stream", cancellable: true })
  .method("release", { response: "ack" })
  .spawnPolicy({ initTimeout: 600_000, maxRetries: 0 });

const call = (name, args, kwargs) => python.send("call", { name, args, kwargs });
const method = (target, name, args, kwargs) => python.send("call", { target, name, args, kwargs });

const rainfall = `city,month,rain_mm
Bergen,January,250
Bergen,July,150
Cairo,January,5
Cairo,July,0
Mumbai,January,1
Mumbai,July,840
`;

async function explore(file) {
  const data = file ? await readFile(file) : Buffer.from(rainfall);
  const header = data.toString("utf8", 0, 4096).trimStart().split(/[\r\n]/)[0];
  const [sep] = [",", ";", "\t"].sort((a, b) => header.split(b).length - header.split(a).length);

  // A Buffer arrives as bytes. A DataFrame stays in Python, and `table` is a handle to it.
  const table = await call("pandas.read_csv", [await call("io.BytesIO", [data])], { sep });

  // A tuple, a list or a dict is copied.
  const [rows, columns] = await python.send("attr", { target: table, name: "shape" });
  console.log(`${rows} rows of ${columns} columns, starting with`);
  const head = await python.send("slice", { target: table, stop: 3 });
  console.table(await method(head, "to_dict", ["records"]));

  const first = await python.send("item", { target: await python.send("attr", { target: table, name: "columns" }), key: 0 });
  const totals = await method(await method(table, "groupby", [first]), "sum", [], { numeric_only: true });
  console.log(`Totals by ${first}:`);
  const target = await method(totals, "itertuples", [], { name: null });
  for await (const chunk of python.stream("iterate", { target })) {
    for (const row of chunk) console.log(" ", ...row);
  }

  // An error's text starts with its code, and then the Python type.
  await python.send("item", { target: table, key: "no such column" }).catch((error) => {
    console.log(error.message.split("\n")[0]);
  });

  // An abort interrupts Python, and handles survive it.
  const signal = AbortSignal.timeout(100);
  await python.send("call", { name: "time.sleep", args: [3600] }, { signal }).catch((error) => console.log(error.name));
  console.log(`Still ${await call("len", [table])} rows.`);

  // What is not released goes when the child does.
  await python.send("release", { target: [table, head, totals] });
}

const manager = new ModuleManager();
manager.register(python);
try {
  await manager.spawn("python");
  await explore(process.argv[2]);
} catch (error) {
  console.error(error.message.split("\nTraceback")[0]);
  process.exitCode = 1;
} finally {
  await manager.shutdown();
}
