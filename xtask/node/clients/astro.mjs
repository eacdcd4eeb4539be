import assert from "node:assert/strict";
import { digest, importFile, workload } from "./common.mjs";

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

const section = (at) => `<section id="s${at}" class:list={["part", { odd: ${at} % 2 }]}>
  <h2>Part ${at} &amp; more</h2>{items.length > ${at} ? <Card title={\`t${at}\`} {...items} /> : <p>None</p>}
</section><style>#s${at} h2:hover, .part > p { margin: ${at}px 0; color: #00ff00 }</style>`;
const long = page + Array.from({ length: 40 }, (_, at) => section(at)).join("\n");
await workload("astro", async () => {
  let text = "";
  for (let at = 0; at < 9; at++) {
    const { code, css } = await transform(long, { filename: `page${at}.astro` });
    text += code + css.join() + (await convertToTSX(long)).code;
  }
  return digest(text);
});
