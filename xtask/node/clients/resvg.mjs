import assert from "node:assert/strict";
import { importFile, wasm } from "./common.mjs";

const { initWasm, Resvg } = await importFile("index.mjs");
await initWasm(wasm);
const image = new Resvg(`<svg xmlns="http://www.w3.org/2000/svg" width="120" height="80">
  <linearGradient id="fade"><stop stop-color="teal"/><stop offset="1" stop-color="gold"/></linearGradient>
  <filter id="blur"><feGaussianBlur stdDeviation="2"/></filter>
  <rect width="120" height="80" fill="#f00"/>
  <circle cx="60" cy="40" r="25" fill="url(#fade)" filter="url(#blur)"/>
  <path d="M10 70 C 40 10, 80 90, 110 20" fill="none" stroke="navy" stroke-dasharray="5 2"/>
</svg>`).render();

assert.deepEqual([image.width, image.height, ...image.pixels.slice(0, 4)], [120, 80, 255, 0, 0, 255]);
assert.throws(() => new Resvg("<svg"));
console.log(Buffer.from(image.asPng()).toString("base64"));
