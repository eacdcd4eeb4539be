// Prints one line for each generated program that is named: what its host sees when it runs.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

const ARGUMENTS = [[0, 0, 0], [1, 1, 1], [-1, 2, 7], [5, 65536, 3], [12345, -6, 1 << 31]];

const show = (value) => (Object.is(value, -0) ? "-0" : String(value));

function outcome(call) {
  try {
    return show(call());
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) return "trapped";
    if (error instanceof WebAssembly.Exception) return "threw";
    throw error;
  }
}

function observe(file) {
  // Each event is an item of its own, so that what comes before a trap is a prefix of the line.
  const trace = [];
  let replies = 0;
  const stub = (name) => (value) => {
    trace.push(`${name}(${show(value)})`);
    return (++replies * 7) % 23;
  };
  const env = { base: 3 };
  for (const name of ["unused", "log", "note", "log_long", "log_float", "ask"]) env[name] = stub(name);
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(file)), { env });
  const sorted = Object.keys(exports).sort().map((name) => exports[name]);

  for (const values of ARGUMENTS) {
    for (const run of sorted.filter((item) => typeof item === "function")) {
      const result = outcome(() => run(...values));
      const seen = createHash("sha256").update(new Uint8Array(exports.memory.buffer));
      for (const item of sorted) if (item instanceof WebAssembly.Global) seen.update(`${show(item.value)};`);
      trace.push(result, seen.digest("hex").slice(0, 8));
    }
  }
  return trace.join(" ");
}

for (const file of process.argv.slice(2)) console.log(observe(file));
