// Assembles a Java class, for the decompiler to read. Each method is `static int (int, int)`.
import assert from "node:assert/strict";

const PLAIN = {
  iconst_0: 0x03, iconst_1: 0x04, bipush: 0x10,
  iload_0: 0x1a, iload_1: 0x1b, iload_2: 0x1c, iload_3: 0x1d,
  istore_0: 0x3b, istore_1: 0x3c, istore_2: 0x3d, istore_3: 0x3e,
  iadd: 0x60, isub: 0x64, imul: 0x68, irem: 0x70, ixor: 0x82, ireturn: 0xac,
};
const JUMPS = { ifeq: 0x99, ifle: 0x9e, if_icmplt: 0xa1, goto: 0xa7 };
/** Java 5, the last that needs no stack maps. */
const VERSION = 49;
const [PUBLIC, STATIC] = [0x1, 0x8];
const [UTF8, CLASS] = [1, 7];
const [MAX_STACK, MAX_LOCALS] = [4, 4];

const u2 = (number) => [(number >> 8) & 0xff, number & 0xff];
const u4 = (number) => [...u2(number >>> 16), ...u2(number)];

/** `text` is instructions, their operands, and labels that end in a colon. */
function assemble(text) {
  const [bytes, labels, jumps] = [[], new Map(), []];
  for (const words = text.split(/\s+/); words.length > 0; ) {
    const word = words.shift();
    if (word.endsWith(":")) {
      labels.set(word.slice(0, -1), bytes.length);
    } else if (word in JUMPS) {
      jumps.push([bytes.length, words.shift()]);
      bytes.push(JUMPS[word], 0, 0);
    } else {
      bytes.push(PLAIN[word] ?? Number(word));
    }
  }
  assert.ok(bytes.every(Number.isInteger) && jumps.every(([, label]) => labels.has(label)), text);
  for (const [at, label] of jumps) bytes.splice(at + 1, 2, ...u2(labels.get(label) - at));
  return bytes;
}

export function classFile(name, methods) {
  const pool = [];
  const constant = (...bytes) => u2(pool.push(bytes));
  const utf8 = (text) => constant(UTF8, ...u2(text.length), ...Buffer.from(text));
  const [self, parent] = [name, "java/lang/Object"].map((each) => constant(CLASS, ...utf8(each)));
  const [signature, codeAttribute] = ["(II)I", "Code"].map(utf8);
  const none = u2(0);
  const members = Object.entries(methods).map(([method, text]) => {
    const code = assemble(text);
    const attribute = [u2(MAX_STACK), u2(MAX_LOCALS), u4(code.length), code, none, none].flat();
    return [u2(PUBLIC | STATIC), utf8(method), signature, u2(1), codeAttribute, u4(attribute.length), attribute];
  });
  const header = [u4(0xcafebabe), u4(VERSION), u2(pool.length + 1), pool];
  return Uint8Array.from([header, u2(PUBLIC), self, parent, none, none, u2(members.length), members, none].flat(3));
}
