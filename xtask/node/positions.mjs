// Takes a source map and a file of offsets, and prints FILE:LINE for each, as Node itself reads the map.

import { readFileSync } from "node:fs";
import { SourceMap } from "node:module";

const map = new SourceMap(JSON.parse(readFileSync(process.argv[2], "utf8")));
const position = (offset) => {
  const { originalSource, originalLine } = map.findEntry(0, Number(offset));
  return originalSource === undefined ? "??:0" : `${originalSource}:${originalLine + 1}`;
};
console.log(readFileSync(process.argv[3], "utf8").trim().split("\n").map(position).join("\n"));
