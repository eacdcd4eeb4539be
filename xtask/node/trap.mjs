// Runs a WASI command with one argument, and prints the offsets in its trap's stack, the innermost first.

import { readFileSync } from "node:fs";
import { WASI } from "node:wasi";

Error.stackTraceLimit = Infinity;
const wasi = new WASI({ version: "preview1", args: ["program", process.argv[3]], returnOnExit: true });
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), {
  wasi_snapshot_preview1: wasi.wasiImport,
});
try {
  wasi.start(instance);
} catch (error) {
  if (!(error instanceof WebAssembly.RuntimeError)) throw error;
  for (const [, offset] of error.stack.matchAll(/wasm-function\[\d+\]:(0x[0-9a-f]+)/g)) console.log(Number(offset));
}
