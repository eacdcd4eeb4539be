// Each client is started as `node CLIENT MODULE PACKAGE [--time]`. It uses the module as the package's
// users would, asserts what is known of the answers, and prints them for comparison.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";

const [modulePath, packagePath, flag] = process.argv.slice(2);
const readText = (path) => readFileSync(new URL(path, import.meta.url), "utf8");

export const wasm = readFileSync(modulePath);
export const moduleName = basename(modulePath, ".wasm");
export const inPackage = (file) => join(packagePath, file);
export const importFile = (file) => import(pathToFileURL(inPackage(file)));
export const requireFile = (file) => createRequire(import.meta.url)(inPackage(file));
export const sql = readText("../../sqlite/workload.sql");
export const workloadFile = (file) => readText(`../../workloads/${file}`);
export const digest = (text) => `${createHash("sha256").update(text).digest("hex")}\n`;

/** A JSON array of `count` records. `in_wasmtime.py` makes the same. */
export function records(count) {
  const record = workloadFile("record.json").trim();
  return `[${Array.from({ length: count }, (_, at) => record.replaceAll("12345", at * 7919)).join()}]`;
}

function threadSeconds() {
  const { user, system } = process.threadCpuUsage();
  return (user + system) / 1e6;
}

/** Runs a workload and checks its answer. With `--time` it prints the time, so it comes last. */
export async function workload(name, run) {
  const isTimed = flag === "--time";
  const start = isTimed && threadSeconds();
  const answer = await run();
  if (isTimed) console.log(String(threadSeconds() - start));
  assert.equal(answer, workloadFile(`answers/${name}.txt`));
}
