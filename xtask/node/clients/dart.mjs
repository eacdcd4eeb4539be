// The module is a Flutter application, whose `main` needs a browser. Without one it can still be
// compiled, and instantiated by its own glue, which runs its start function and makes its constants.
import assert from "node:assert/strict";
import { importFile, wasm } from "./common.mjs";

const application = await (await importFile("main.dart.mjs")).compile(wasm);
const canvas = new Proxy({}, { get: () => () => assert.fail("nothing is drawn") });
const memory = new WebAssembly.Memory({ initial: 1, maximum: 32768, shared: true });
const { instantiatedModule } = await application.instantiate({ skwasm: canvas, skwasmWrapper: canvas, ffi: { memory } });
assert.equal(typeof instantiatedModule.exports.$invokeMain, "function");
console.log(Object.keys(instantiatedModule.exports).sort().join());
