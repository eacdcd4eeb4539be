// Uses the reports in a folder as a person would, and leaves a screenshot beside each.
// Arguments: the browser, the folder, and a name that one module gives a function.

import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { launch } from "./browser.mjs";

const [program, folder, markup] = process.argv.slice(2);
const PATIENCE_MS = 60_000;
const page = await launch(program, join(folder, "profile"));

const texts = (selector) => page.evaluate(
  (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent.trim()), selector);
const column = (position) => texts(`#functions .entry > :nth-child(${position})`);
const numbers = async (position) => (await column(position)).map((text) => Number(text.replaceAll(",", "")));

async function until(what, holds) {
  for (const start = Date.now(); !(await holds()); await pause(20)) {
    assert.ok(Date.now() - start < PATIENCE_MS, `waited in vain for ${what}`);
  }
}

async function chooseFirst() {
  const [name] = await column(2);
  await page.click("#functions .entry");
  await until(`the code of ${name}`, async () => (await texts("#function-name"))[0] === name);
}

async function visit(name, use) {
  const start = Date.now();
  await page.open(join(folder, `${name}.html`));
  await until("the first function", async () => (await texts("#code .row")).length > 0);
  const seconds = (Date.now() - start) / 1000;
  await page.screenshot(join(folder, `${name}.png`));
  await use();
  assert.deepEqual(page.incidents, []);
  console.log(`${name}: passed; it opened in ${seconds.toFixed(1)} s`);
}

try {
  await visit("module", async () => {
    assert.deepEqual(await texts("#verdict"), ["proved"]);
    assert.ok((await texts("#savings span")).includes("removed functions"));
    const widths = await page.evaluate(
      () => [...document.querySelectorAll("#parts .bar")].map((bar) => bar.offsetWidth));
    assert.ok(widths[0] > widths[1] && widths[1] > 0, `the code's bars are ${widths} wide`);
    assert.deepEqual(await texts("#function-name"), ["euclid"]);
    assert.ok((await texts("#code del")).includes("call $trace"));
    assert.ok(!(await texts("#code del")).includes("i32.rem_u"));
    await page.click("#columns :nth-child(2)");
    assert.deepEqual(await column(2), ["euclid", "gcd", "lcm", "trace"]);
    await page.click("#columns :nth-child(2)");
    assert.deepEqual(await column(3), ["removed", "proved", "proved", "proved"]);
    await page.click("#filter");
    await page.type("LC");
    assert.deepEqual(await column(2), ["lcm"]);
    await chooseFirst();
    assert.equal((await texts("#code .row > *")).filter((text) => text === "i32.div_u").length, 2);
  });

  await visit("program", async () => {
    assert.deepEqual(await texts("#code del"), ["let unused = x + 1 in"]);
  });

  await visit("markup", async () => {
    assert.deepEqual(await column(2), [markup]);
    assert.deepEqual(await texts("#function-name"), [markup]);
    assert.ok((await texts("#warnings li"))[0].includes(markup));
    assert.equal((await texts("img")).length + (await texts("script")).length, 2);
  });

  await visit("long", async () => {
    for (const selector of ["#functions .cut", "#function-name .cut"]) {
      const seen = await page.evaluate((selector) => {
        const box = document.querySelector(selector).getBoundingClientRect();
        const [head, tail] = [...document.querySelector(selector).children].map((half) => half.firstChild);
        const isSeen = (text, offset) => {
          const range = new Range();
          range.setStart(text, offset);
          range.setEnd(text, offset + 1);
          const { left, right } = range.getBoundingClientRect();
          return left >= box.left - 1 && right <= box.right + 1;
        };
        return [isSeen(head, 0), isSeen(head, head.length - 1), isSeen(tail, 0), isSeen(tail, tail.length - 1)];
      }, selector);
      assert.deepEqual(seen, [true, false, false, true], "a long name shows its two ends");
    }
  });

  await visit("check", async () => {
    assert.notDeepEqual(await texts("#verdict"), ["proved"]);
    assert.ok((await texts("#findings pre")).some((text) => text.includes("euclid")));
    await page.click("#filter");
    await page.type("unproved");
    assert.deepEqual(await column(2), ["euclid"]);
    await page.click("#findings button");
    await until("the place on each side", async () => (await texts("#code .stopped")).length === 2);
    assert.deepEqual([await texts("#code del"), await texts("#code ins")], [["i32.rem_u"], ["i32.rem_s"]]);
  });

  await visit("large", async () => {
    const elements = await page.evaluate(() => document.querySelectorAll("*").length);
    assert.ok(elements < 2000, "only what is in view exists");
    await page.click("#columns :nth-child(4)");
    const sizes = await numbers(4);
    assert.deepEqual(sizes, sizes.toSorted((a, b) => b - a));
    await chooseFirst();
    await page.click("#next-change");
    assert.ok((await texts("#code del, #code ins")).length > 0);
    await page.evaluate(() => document.querySelectorAll(".scroller").forEach((box) => (box.scrollTop = 1e9)));
    await until("the largest function's end", async () => (await texts("#code .row > *")).at(-1) === ")");
    await until("the list's end", async () => (await numbers(4))[0] < sizes.at(-1));
  });
} finally {
  page.close();
}
