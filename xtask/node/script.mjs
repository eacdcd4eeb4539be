// Runs a specification script that has been turned into a JSON list of commands, and prints the
// number of assertions that held. A value is `{ type, bits }`, with the bits in decimal.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

const imports = {};
let exports;

function decode({ type, bits }) {
  const { buffer } = BigUint64Array.of(BigInt(bits));
  const views = { i32: Int32Array, i64: BigInt64Array, f32: Float32Array, f64: Float64Array };
  return new views[type](buffer)[0];
}

const invoke = ({ name, args }) => exports[name](...args.map(decode));

const commands = {
  module({ file }) {
    ({ exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(file)), imports));
  },
  register({ name }) {
    imports[name] = exports;
  },
  returns: ({ call, results }) => assert.deepEqual([invoke(call) ?? []].flat(), results.map(decode)),
  traps: ({ call }) => assert.throws(() => invoke(call), WebAssembly.RuntimeError),
  throws: ({ call }) => assert.throws(() => invoke(call), WebAssembly.Exception),
};

let held = 0;
for (const command of JSON.parse(readFileSync(process.argv[2], "utf8"))) {
  try {
    commands[command.kind](command);
  } catch (error) {
    console.error(`${JSON.stringify(command)}\n${error.message}`);
    process.exit(1);
  }
  if (command.call) held += 1;
}
console.log(held);
