import assert from "node:assert/strict";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { WASI } from "node:wasi";
import { wasm, workload } from "./common.mjs";

// WASI writes to a file descriptor, so the rows come back through a file.
const folder = mkdtempSync(join(tmpdir(), "sqlite-"));
const stdout = openSync(join(folder, "rows"), "w");
try {
  const args = ["sqlite", workload];
  const wasi = new WASI({ version: "preview1", args, stdout, returnOnExit: true });
  const { instance } = await WebAssembly.instantiate(wasm, wasi.getImportObject());
  assert.equal(wasi.start(instance), 0, "every statement succeeds");
  const rows = readFileSync(join(folder, "rows"), "utf8");
  assert.equal(rows.split("\n")[0], "20000|2497500.0|");
  console.log(rows);
} finally {
  closeSync(stdout);
  rmSync(folder, { recursive: true });
}
