import assert from "node:assert/strict";
import { classFile } from "./class-file.mjs";
import { digest, importFile, inPackage, workload } from "./common.mjs";

// The package's own entry would fall back on a JavaScript build if the module did not load.
const { exports } = await (await importFile("vf.wasm-runtime.js")).load(inPackage("vf.wasm"));

async function decompile(name, methods) {
  const bytes = classFile(name, methods);
  const source = async (wanted) => (wanted === name ? bytes : null);
  const logger = { writeMessage: (level, message) => assert.notEqual(level, "error", message) };
  return (await exports.decompile([name], { source, logger }))[name];
}

const euclid = `again: iload_1 ifeq done iload_0 iload_1 irem istore_2 iload_1 istore_0 iload_2 istore_1 goto again
  done: iload_0 ireturn`;
const java = await decompile("Numbers", { gcd: euclid });
assert.match(java, /public static int gcd\(int var0, int var1\) \{\s+while \(var1 != 0\) \{\s+int var2 = var0 % var1;/);
console.log(java);

const nestedLoops = (seed) => `iconst_0 istore_2
  outer: iload_0 ifle done iload_1 istore_3
  inner: iload_3 ifle next
    iload_3 bipush ${seed + 2} irem ifeq other iload_2 iload_0 if_icmplt other
    iload_2 iload_3 iload_0 imul iadd istore_2 goto step
  other: iload_2 bipush ${seed} ixor istore_2 iload_2 bipush 99 if_icmplt step goto next
  step: iload_3 iconst_1 isub istore_3 goto inner
  next: iload_0 iconst_1 isub istore_0 goto outer
  done: iload_2 ireturn`;
const methods = Object.fromEntries(Array.from({ length: 16 }, (_, at) => [`mix${at}`, nestedLoops(at)]));
await workload("vf", async () => digest(await decompile("Loops", methods)));
