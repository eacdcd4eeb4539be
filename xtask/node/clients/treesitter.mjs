import assert from "node:assert/strict";
import { digest, inPackage, records, requireFile, workload } from "./common.mjs";

// The grammar is a second module, linked at run time against this one's exports.
const { Language, Parser, Query } = requireFile("debug/web-tree-sitter.cjs");
await Parser.init();
const json = await Language.load(inPackage("node_modules/tree-sitter-json/tree-sitter-json.wasm"));
const parser = new Parser().setLanguage(json);
assert.equal(parser.parse("[1, null]").rootNode.toString(), "(document (array (number) (null)))");

const rows = Array.from({ length: 100 }, (_, at) => ({ at, even: at % 2 === 0, name: `row ${at}` }));
const damaged = parser.parse(JSON.stringify(rows).replace('"row 50"}', '"row 50" ]]'));
assert.ok(damaged.rootNode.hasError);
const numbers = new Query(json, "(pair value: (number) @number)").captures(damaged.rootNode);
console.log(damaged.rootNode.toString(), numbers.map(({ node }) => node.text).join());

const long = records(400);
await workload("treesitter", () => digest(parser.parse(long).rootNode.toString()));
