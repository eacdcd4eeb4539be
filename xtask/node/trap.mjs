// Runs a WASI command once with each argument. For each, prints a line with the offsets in its trap's
// stack, the innermost first.

import { readFileSync } from "node:fs";
import { WASI } from "node:wasi";

Error.stackTraceLimit = Infinity;
const [file, ...ways] = process.argv.slice(2);
const module = await WebAssembly.compile(readFileSync(file));
for (const way of ways) {
  const wasi = new WASI({ version: "preview1", args: ["program", way], returnOnExit: true });
  try {
    wasi.start(await WebAssembly.instantiate(module, { wasi_snapshot_preview1: wasi.wasiImport }));
  } catch (error) {
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    const frames = [...error.stack.matchAll(/wasm-function\[\d+\]:(0x[0-9a-f]+)/g)];
    console.log(frames.map(([, offset]) => Number(offset)).join(" "));
  }
}
