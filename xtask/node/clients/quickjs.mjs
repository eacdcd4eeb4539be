import assert from "node:assert/strict";
import { importFile, workload, workloadFile } from "./common.mjs";

// This build has a leak detector, which would spend most of the time on JavaScript's stack traces.
const options = { LSAN_OPTIONS: "malloc_context_size=0" };
const emscripten = await (await importFile("dist/emscripten-module.mjs")).default(options);
const ffi = new (await importFile("dist/ffi.mjs")).QuickJSFFI(emscripten);
const context = ffi.QTS_NewContext(ffi.QTS_NewRuntime(), 0);

function evaluate(source) {
  const length = emscripten.lengthBytesUTF8(source);
  const address = emscripten._malloc(length + 1);
  emscripten.stringToUTF8(source, address, length + 1);
  const value = ffi.QTS_Eval(context, address, length, "script.js", 0, 0);
  return emscripten.UTF8ToString(ffi.QTS_GetString(context, value));
}

assert.equal(evaluate("const fib = (n) => n < 2 ? n : fib(n - 1) + fib(n - 2); fib(20)"), "6765");
const script = `JSON.stringify([
  Array.from({ length: 500 }, (_, at) => at * 7919 % 503).sort((a, b) => a - b).slice(-5),
  String(3n ** 90n),
  "lock step".replace(/(\\w+) (\\w+)/, "$2 $1").toUpperCase(),
  [...(function* () { yield 0.1 + 0.2; yield Math.sqrt(2); })()],
  (() => { try { null.field; } catch (error) { return error.name; } })(),
])`;
assert.equal(evaluate(script), eval(script));
console.log(evaluate(script));

await workload("quickjs", () => evaluate(workloadFile("script.js")));
