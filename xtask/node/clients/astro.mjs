import assert from "node:assert/strict";
import { importFile } from "./common.mjs";

const { convertToTSX, parse, transform } = await importFile("dist/node/index.js");
const page = `---
import Card from "./Card.astro";
const items = [1, 2, 3];
---
<ul class="list">{items.map((item) => <li><Card {item} client:load /></li>)}</ul>
<style>.list > li { color: red }</style>`;

const { code, css } = await transform(page, { filename: "page.astro", sourcemap: "inline" });
assert.match(code, /renderComponent/);
assert.match(css[0], /color:red/);
console.log(code, css, JSON.stringify(await parse(page)), (await convertToTSX(page)).code);
