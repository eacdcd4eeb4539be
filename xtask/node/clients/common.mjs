// Each client is started as `node CLIENT MODULE PACKAGE`. It uses the module as the package's users
// would, asserts what is known of the answers, and prints them for comparison.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [modulePath, packagePath] = process.argv.slice(2);

export const wasm = readFileSync(modulePath);
export const inPackage = (file) => join(packagePath, file);
export const importFile = (file) => import(pathToFileURL(inPackage(file)));
export const requireFile = (file) => createRequire(import.meta.url)(inPackage(file));
export const workload = readFileSync(new URL("../../sqlite/workload.sql", import.meta.url), "utf8");
