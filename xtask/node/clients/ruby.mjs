import assert from "node:assert/strict";
import { WASI } from "node:wasi";
import { requireFile, wasm } from "./common.mjs";

const { RubyVM } = requireFile("dist/index.umd.js");
const wasip1 = new WASI({ version: "preview1", returnOnExit: true });
const { vm } = await RubyVM.instantiateModule({ module: await WebAssembly.compile(wasm), wasip1 });
assert.equal(vm.eval("(1..100).sum { |n| n * n }").toString(), "338350");
assert.throws(() => vm.eval("1 / 0"), /divided by 0/);

console.log(vm.eval(`
  fiber = Fiber.new { 3.times { |n| Fiber.yield n } }
  words = (1..3000).map { |n| (n * 7919).to_s(36) }
  GC.start
  [
    3**90,
    Array.new(3) { fiber.resume },
    words.grep(/\\A[a-f]+\\z/).sort,
    words.group_by(&:size).transform_values(&:count),
    catch(:done) { loop { throw :done, format("%.5f", Math::PI) } },
  ].inspect`).toString());
