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
  const seen = createHash("sha256");
  const digest = () => seen.copy().digest("hex").slice(0, 8);
  let replies = 0;
  const stub = (name) => (value) => {
    seen.update(`${name} ${show(value)};`);
    return (++replies * 7) % 23;
  };
  const env = { base: 3 };
  for (const name of ["unused", "log", "log_long", "log_float", "ask"]) env[name] = stub(name);
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(file)), { env });
  const sorted = Object.keys(exports).sort().map((name) => exports[name]);

  const trace = [];
  for (const values of ARGUMENTS) {
    for (const run of sorted.filter((item) => typeof item === "function")) {
      const result = outcome(() => run(...values));
      trace.push(digest(), result);
      seen.update(new Uint8Array(exports.memory.buffer));
      for (const item of sorted) if (item instanceof WebAssembly.Global) seen.update(show(item.value));
      trace.push(digest());
    }
  }
  return trace.join(" ");
}

for (const file of process.argv.slice(2)) console.log(observe(file));
