// The package has no client of its own: this speaks version 4 of dprint's plugin protocol.
import assert from "node:assert/strict";
import { digest, records, wasm, workload } from "./common.mjs";

const CONFIG = 1;
const CHANGED = 1;
const FAILED = 2;
const plugin = (await WebAssembly.instantiate(wasm)).instance.exports;

function send(text) {
  const bytes = Buffer.from(text);
  const address = plugin.clear_shared_bytes(bytes.length);
  new Uint8Array(plugin.memory.buffer).set(bytes, address);
}

function receive(length) {
  return Buffer.from(plugin.memory.buffer, plugin.get_shared_bytes_ptr(), length).toString();
}

function format(text) {
  send("/data.json");
  plugin.set_file_path();
  send(text);
  return plugin.format(CONFIG);
}

send(JSON.stringify({ global: { lineWidth: 40, indentWidth: 2 }, plugin: {} }));
plugin.register_config(CONFIG);
assert.equal(format('{"a":[1,2],"b":null}'), CHANGED);
assert.equal(receive(plugin.get_formatted_text()), '{ "a": [1, 2], "b": null }\n');

const rows = Array.from({ length: 200 }, (_, at) => ({ at, name: "é".repeat(at % 9), list: [at] }));
assert.equal(format(`// rows\n${JSON.stringify(rows)}`), CHANGED);
console.log(receive(plugin.get_formatted_text()));
assert.equal(format('{"a": ]'), FAILED);
console.log(receive(plugin.get_error_text()));

const long = records(7000);
await workload("dprint", () => {
  assert.equal(format(long), CHANGED);
  return digest(receive(plugin.get_formatted_text()));
});
