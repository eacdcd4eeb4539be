// Drives one page of headless Chromium through its debugging pipe.

import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const FLAGS = `--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
  --disable-component-update --disable-sync --remote-debugging-pipe`.split(/\s+/);
const INCIDENTS = ["Runtime.exceptionThrown", "Page.javascriptDialogOpening", "Log.entryAdded"];
const SCREEN = { width: 1500, height: 1000, deviceScaleFactor: 1, mobile: false };

export async function launch(program, profile) {
  const asRoot = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
  const child = spawn(program, [...FLAGS, ...asRoot, `--user-data-dir=${profile}`], {
    stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"],
  });
  const waiting = new Map();
  /** Uncaught errors, dialogs, blocked content, and requests for anything but the page. */
  const incidents = [];
  let [sent, unread, url, sessionId, loaded] = [0, ""];

  child.on("exit", () => waiting.forEach(({ reject }) => reject(new Error("the browser ended"))));
  child.stdio[4].setEncoding("utf8").on("data", (text) => {
    const messages = (unread + text).split("\0");
    unread = messages.pop();
    for (const { id, result, error, method, params } of messages.map((message) => JSON.parse(message))) {
      if (error) waiting.get(id).reject(new Error(error.message));
      else waiting.get(id)?.resolve(result);
      waiting.delete(id);
      if (method === "Page.loadEventFired") loaded?.();
      if (method === "Page.javascriptDialogOpening") send("Page.handleJavaScriptDialog", { accept: false });
      const isRequest = method === "Network.requestWillBeSent";
      const isForeign = isRequest && ![url, "data:,"].includes(params.request.url);
      if (isForeign || INCIDENTS.includes(method)) incidents.push(JSON.stringify(params));
    }
  });
  const send = (method, params = {}) => new Promise((resolve, reject) => {
    waiting.set(++sent, { resolve, reject });
    child.stdio[3].write(`${JSON.stringify({ id: sent, method, params, sessionId })}\0`);
  });

  const { targetId } = await send("Target.createTarget", { url: "about:blank" });
  ({ sessionId } = await send("Target.attachToTarget", { targetId, flatten: true }));
  for (const domain of ["Page", "Runtime", "Network", "Log"]) await send(`${domain}.enable`);
  await send("Emulation.setDeviceMetricsOverride", SCREEN);

  /** Calls `work` in the page. */
  async function evaluate(work, ...values) {
    const expression = `(${work})(...${JSON.stringify(values)})`;
    const reply = await send("Runtime.evaluate", { expression, awaitPromise: true, returnByValue: true });
    if (reply.exceptionDetails) throw new Error(reply.result.description);
    return reply.result.value;
  }

  return {
    incidents,
    evaluate,
    async open(file) {
      url = pathToFileURL(file).href;
      await Promise.all([new Promise((resolve) => (loaded = resolve)), send("Page.navigate", { url })]);
    },
    /** With the mouse, so that an element that is covered or has no size is not clicked. */
    async click(selector) {
      const point = await evaluate((selector) => {
        const node = document.querySelector(selector);
        node.scrollIntoView({ block: "nearest" });
        const box = node.getBoundingClientRect();
        return { x: box.x + box.width / 2, y: box.y + box.height / 2 };
      }, selector);
      for (const type of ["mousePressed", "mouseReleased"]) {
        await send("Input.dispatchMouseEvent", { type, ...point, button: "left", clickCount: 1 });
      }
    },
    type: (text) => send("Input.insertText", { text }),
    async screenshot(file) {
      writeFileSync(file, Buffer.from((await send("Page.captureScreenshot")).data, "base64"));
    },
    close: () => child.kill(),
  };
}
