"use strict";
// Text from the inputs reaches the page only through `textContent` and `title`.

const ROW_HEIGHT = 20;
// Browsers cannot lay out anything much taller.
const MAX_HEIGHT = 8e6;
const MAX_INDENT = 12;
const FINDINGS_AT_ONCE = 100;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const digits = (number) => number.toLocaleString("en-US");
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const functions = data.functions.map(([name, status, left, right, before, after, chunk, slot]) => (
  { name, status, left, right, index: left ?? right ?? 0, before, after, saved: before - after, chunk, slot }
));

function element(tag, className = "", ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

/** Text that loses its middle when it does not fit, since long names differ at both ends. */
function cutInTheMiddle(text) {
  const characters = [...text];
  const [head, tail] = [characters.splice(0, Math.ceil(characters.length / 2)), characters];
  return element("span", "cut", element("span", "head", head.join("")), element("span", "tail", tail.join("")));
}

/** A list of which only the rows in view exist. */
class Scroller {
  constructor(box, draw) {
    Object.assign(this, { box, draw, items: [], window: element("div", "window"), filler: element("div") });
    box.append(this.window, this.filler);
    box.addEventListener("scroll", () => this.render());
    new ResizeObserver(() => this.render()).observe(box);
  }

  get fitting() { return Math.floor(this.box.clientHeight / ROW_HEIGHT); }
  get pixelsPerRow() { return Math.min(ROW_HEIGHT, MAX_HEIGHT / this.items.length); }
  get first() { return Math.round(this.box.scrollTop / this.pixelsPerRow); }

  show(items, first = 0) {
    this.items = items;
    this.render();
    this.scrollTo(first);
  }

  scrollTo(row) {
    this.box.scrollTop = Math.max(0, row) * this.pixelsPerRow;
    this.render();
  }

  render() {
    const hidden = Math.max(0, this.items.length - this.fitting);
    this.filler.style.height = `${this.box.clientHeight + hidden * this.pixelsPerRow}px`;
    const first = this.first;
    const shown = this.items.slice(first, first + this.fitting + 1);
    this.window.replaceChildren(...shown.map((item, offset) => this.draw(item, first + offset)));
  }
}

function showHeader() {
  const [before, after] = [1, 2].map((side) => sum(data.parts, (part) => part[side]));
  const change = `${after > before ? "+" : ""}${(100 * (after - before) / before).toFixed(1)}%`;
  byId("title").textContent = data.names.join(" → ");
  document.title = `Lockstep: ${byId("title").textContent}`;
  Object.assign(byId("verdict"), { textContent: data.verdict, className: data.verdict });
  byId("claim").textContent = `${data.claim}. ${digits(before)} → ${digits(after)} bytes${data.isWasm ? " as binaries" : ""} (${change}).`;
  for (const warning of data.warnings) byId("warnings").append(element("li", "", warning));
}

/** Each row is a label, its bars as [class, size], and an amount. */
function chart(box, rows) {
  const largest = Math.max(1, ...rows.flatMap(([, bars]) => bars.map(([, size]) => size)));
  const bar = ([kind, size]) => {
    const node = element("div", `bar ${kind}`);
    node.style.width = size ? `max(1px, ${100 * size / largest}%)` : "0";
    return node;
  };
  for (const [label, bars, amount] of rows) {
    box.append(element("span", "", label), element("div", "", ...bars.map(bar)), element("span", "amount", amount));
  }
  if (!rows.length) box.append("Nothing changed in size.");
}

function showCharts() {
  chart(byId("parts"), data.parts.filter(([, before, after]) => before || after).map(([name, before, after]) => (
    [name, [["before", before], ["after", after]], `${digits(before)} → ${digits(after)}`]
  )));
  const savedBy = (status) => sum(functions, (each) => each.status === status ? each.saved : 0);
  const [code, ...rest] = data.parts.map(([name, before, after]) => [name, before - after]);
  const whole = ["removed", "merged", "inlined", "new", "unpaired"].map((status) => [`${status} functions`, savedBy(status)]);
  const inside = [data.isWasm ? "inside functions" : "code", code[1] - sum(whole, ([, saved]) => saved)];
  chart(byId("savings"), [inside, ...whole, ...rest].filter(([, saved]) => saved).map(([name, saved]) => (
    [name, [[saved > 0 ? "saved" : "grown", Math.abs(saved)]], `${saved > 0 ? "−" : "+"}${digits(Math.abs(saved))}`]
  )));
}

function showMoreFindings() {
  const shown = byId("findings").children.length;
  for (const finding of data.findings.slice(shown, shown + FINDINGS_AT_ONCE)) {
    const item = element("li", "", element("pre", "", finding.text));
    if ("function" in finding) {
      const button = element("button", "", "Show the code");
      button.onclick = () => choose(functions[finding.function]).then(() => byId("code").scrollIntoView(false));
      item.prepend(button);
    }
    byId("findings").append(item);
  }
  byId("more-findings").hidden = byId("findings").children.length === data.findings.length;
}

const COLUMNS = ["index", "name", "status", "before", "after", "saved"];
const isText = (column) => column === "name" || column === "status";
let order = { column: "saved", sign: -1 };
let chosen = null;

const list = new Scroller(byId("functions"), (each) => {
  const cells = [
    element("span", "number", each.index),
    cutInTheMiddle(each.name),
    element("span", each.status, each.status),
    ...[each.before, each.after, each.saved].map((size) => element("span", "number", digits(size))),
  ];
  const entry = element("div", each === chosen ? "entry chosen" : "entry", ...cells);
  return Object.assign(entry, { title: each.name, onclick: () => choose(each) });
});

function showList() {
  const query = byId("filter").value.trim().toLowerCase();
  const matches = (each) => each.name.toLowerCase().includes(query) || [each.status, `${each.index}`].includes(query);
  const { column, sign } = order;
  list.show(functions.filter(matches).sort((a, b) => sign * ((a[column] > b[column]) - (a[column] < b[column]))));
  byId("count").textContent = `${digits(list.items.length)} of ${digits(functions.length)}`;
  COLUMNS.forEach((name, position) => {
    byId("columns").children[position].textContent = name + (name !== column ? "" : sign > 0 ? " ▴" : " ▾");
  });
}

function sortBy(column) {
  const usual = isText(column) || column === "index" ? 1 : -1;
  order = { column, sign: order.column === column ? -order.sign : usual };
  showList();
}

/** The row on each side at which the chosen function's proof stopped. */
let stops = [];

const code = new Scroller(byId("code"), (row, number) => element("div", "row", ...row.texts.map((text, side) => {
  const tag = row.kind === "!" && text ? ["del", "ins"][side] : "span";
  const isRenumbered = row.kind === "~" && data.isWasm;
  const cell = element(tag, isRenumbered ? "renumbered" : "", " ".repeat(Math.min(row.depths[side], MAX_INDENT)) + text);
  cell.classList.toggle("stopped", stops[side] === number);
  return Object.assign(cell, { title: text });
})));

async function rowsOf(each) {
  const bytes = Uint8Array.from(atob(data.chunks[each.chunk]), (character) => character.charCodeAt(0));
  const text = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
  const depth = [0, 0];
  const indent = (text, side) => {
    if (!data.isWasm) return 0;
    if (/^(end|delegate|\))( |$)/.test(text)) return depth[side] = Math.max(0, depth[side] - 1);
    if (/^(else|catch|catch_all)( |$)/.test(text)) return Math.max(0, depth[side] - 1);
    return /^(block|loop|if|try|try_table|\(func)( |$)/.test(text) ? depth[side]++ : depth[side];
  };
  return text.split("\f")[each.slot].split("\n").slice(0, -1).map((line) => {
    const [left, right = left] = line.slice(1).split("\t");
    return { kind: line[0], texts: [left, right], depths: [indent(left, 0), indent(right, 1)] };
  });
}

async function choose(each) {
  chosen = each;
  list.render();
  const rows = await rowsOf(each);
  if (chosen !== each) return;
  stops = data.findings.find((finding) => functions[finding.function] === each)?.rows ?? [];
  Object.assign(byId("function-name"), { title: each.name }).replaceChildren(cutInTheMiddle(each.name));
  const side = (label, index) => !data.isWasm ? label : `${label}: ${index === null ? "none" : `function ${index}`}`;
  byId("left-side").textContent = side("before", each.left);
  byId("right-side").textContent = side("after", each.right);
  code.show(rows, (stops[0] ?? stops[1] ?? 0) - 8);
}

function showNextChange() {
  const startsChange = (row, number) => row.kind === "!" && code.items[number - 1]?.kind !== "!";
  const from = code.first;
  code.scrollTo(code.items.findIndex((row, number) => number > from + 2 && startsChange(row, number)) - 2);
  // From the last screen, start over.
  if (code.first === from) code.scrollTo(0);
}

function stepThroughList(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const position = list.items.indexOf(chosen) + step;
  if (!list.items[position]) return;
  event.preventDefault();
  if (position < list.first) list.scrollTo(position);
  if (position >= list.first + list.fitting) list.scrollTo(position - list.fitting + 1);
  choose(list.items[position]);
}

for (const column of COLUMNS) {
  const button = element("button", isText(column) ? "" : "number");
  byId("columns").append(Object.assign(button, { onclick: () => sortBy(column) }));
}
byId("filter").oninput = showList;
byId("functions").onkeydown = stepThroughList;
byId("next-change").onclick = showNextChange;
byId("more-findings").onclick = showMoreFindings;
byId("findings-section").hidden = !data.findings.length;
byId("findings-title").textContent = `Not proved (${digits(data.findings.length)})`;
showHeader();
showCharts();
showMoreFindings();
showList();
const opening = functions[data.findings.find((finding) => "function" in finding)?.function]
  ?? list.items.find((each) => each.after > 0) ?? list.items[0];
if (opening) choose(opening);
