import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { inPackage, requireFile } from "./common.mjs";

const esbuild = requireFile("lib/main.js");
const typed = "enum Colour { Red = 40 }\nexport const answer: number = Colour.Red + 2;";
const { code } = await esbuild.transform(typed, { loader: "ts", minify: true });
assert.match(code, /answer=42/);

const styles = await esbuild.transform("a { color: #ff0000; & b { margin: 0px } }", {
  loader: "css",
  minify: true,
  target: "chrome90",
});
assert.equal(styles.code, "a{color:red}a b{margin:0}\n");
await assert.rejects(esbuild.transform("let = ;"), /Unexpected/);

const large = readFileSync(inPackage("lib/main.js"), "utf8");
const lowered = await esbuild.transform(large, { minify: true, target: "es2016", sourcemap: true });
console.log(code, lowered.code, lowered.map);
await esbuild.stop();
