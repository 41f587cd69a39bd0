// Opens a file in a headless Chromium, and talks to it through the pipes of its DevTools protocol.
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { pathToFileURL } from "node:url";

const FLAGS = `--headless --no-sandbox --disable-gpu --no-first-run --disable-background-networking
  --disable-component-update --disable-sync --remote-debugging-pipe`.split(/\s+/);

export async function withPage(file, work, flags = []) {
  const profile = mkdtempSync(`${tmpdir()}/cps-`);
  const stdio = ["ignore", "ignore", "ignore", "pipe", "pipe"];
  const browser = spawn(process.env.CHROMIUM ?? "chromium", [...FLAGS, ...flags, `--user-data-dir=${profile}`], { stdio });
  const waiting = new Map();
  let [received, count, sessionId] = ["", 0];
  browser.stdio[4].setEncoding("utf8").on("data", (text) => {
    const messages = (received + text).split("\0");
    received = messages.pop();
    messages.map((message) => JSON.parse(message)).forEach(({ id, method, result }) => waiting.get(id ?? method)?.(result));
  });
  const arrival = (key) => new Promise((resolve) => waiting.set(key, resolve));
  const send = (method, params) => {
    browser.stdio[3].write(`${JSON.stringify({ id: ++count, method, params, sessionId })}\0`);
    return arrival(count);
  };
  const evaluate = async (expression) => {
    const { result, exceptionDetails } = await send("Runtime.evaluate", { expression, awaitPromise: true, returnByValue: true });
    if (exceptionDetails) throw new Error(result.description);
    return result.value;
  };
  try {
    const { targetId } = await send("Target.createTarget", { url: "about:blank" });
    ({ sessionId } = await send("Target.attachToTarget", { targetId, flatten: true }));
    await send("Page.enable");
    await Promise.all([arrival("Page.loadEventFired"), send("Page.navigate", { url: pathToFileURL(file).href })]);
    await work({ send, evaluate });
  } finally {
    browser.kill();
    await new Promise((resolve) => browser.on("close", resolve));
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
  }
}
