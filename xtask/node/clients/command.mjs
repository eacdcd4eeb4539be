// A WASI command: SQLite, or one of `xtask/programs`.
import assert from "node:assert/strict";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { WASI } from "node:wasi";
import { moduleName, sql, wasm, workload } from "./common.mjs";

// WASI writes to a file descriptor, so the answer comes back through a file.
const folder = mkdtempSync(join(tmpdir(), "command-"));
const stdout = openSync(join(folder, "answer"), "w");
try {
  const args = moduleName === "sqlite" ? [moduleName, sql] : [moduleName];
  const wasi = new WASI({ version: "preview1", args, stdout, returnOnExit: true });
  const { instance } = await WebAssembly.instantiate(wasm, wasi.getImportObject());
  await workload(moduleName, () => {
    assert.equal(wasi.start(instance), 0, "the command succeeds");
    return readFileSync(join(folder, "answer"), "utf8");
  });
} finally {
  closeSync(stdout);
  rmSync(folder, { recursive: true });
}
