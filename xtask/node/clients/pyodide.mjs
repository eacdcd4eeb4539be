import assert from "node:assert/strict";
import { importFile } from "./common.mjs";

const { loadPyodide } = await importFile("pyodide.mjs");
const python = await loadPyodide();
assert.equal(python.runPython("sum(n * n for n in range(1000))"), 332833500);
assert.throws(() => python.runPython("1 / 0"), /ZeroDivisionError/);

python.globals.set("twice", (number) => 2 * number);
console.log(python.runPython(`
import fractions, json, math, re, zlib
text = " ".join(str(n ** 7) for n in range(2000))
json.dumps({
    "callback": twice(21),
    "factorial": str(math.factorial(60)),
    "harmonic": str(sum(fractions.Fraction(1, n) for n in range(1, 40))),
    "runs": len(re.findall(r"(\\d)\\1+", text)),
    "checksum": zlib.crc32(zlib.compress(text.encode())),
})`));
