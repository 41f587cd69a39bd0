// node playground.mjs FOLDER [PICTURE]: uses the playground in Chromium, from a file, as a person would.
import assert from "node:assert";
import { writeFileSync } from "node:fs";
import { withPage } from "./chromium.mjs";

const [folder, picture] = process.argv.slice(2);
await withPage(`${folder}/index.html`, async ({ send, evaluate }) => {
  const text = (id) => evaluate(`element("${id}").textContent`);
  const settled = async () => {
    while (await text("status") === "Working…") await new Promise((resolve) => setTimeout(resolve, 50));
    return text("status");
  };
  const choose = (id, value) => evaluate(`Object.assign(element("${id}"), { value: ${JSON.stringify(value)} }).onchange()`);
  const write = (program) => evaluate(`element("editor").value = ${JSON.stringify(program)}; compile()`).then(settled);
  const size = (width) => send("Emulation.setDeviceMetricsOverride", { width, height: 1010, deviceScaleFactor: 1, mobile: false });

  await size(1200);
  assert.equal(await settled(), "");
  assert.equal(await text("result"), "120");
  await evaluate(`element("left-text").focus()`);
  for (let press = 0; press < 6; press++) await send("Input.dispatchKeyEvent", { type: "keyDown", key: "ArrowRight" });
  const lit = (side) => evaluate(`document.querySelector("#${side}-text .lit").textContent`);
  assert.deepEqual([await lit("left"), await lit("right")], ["(fact (- n 1))", "(- n 1)"]);

  await choose("stepped", "hybrid");
  await evaluate("go(100)");
  assert(await evaluate(`document.querySelectorAll("#stack .continuation").length`) >= 2);
  if (picture) writeFileSync(picture, (await send("Page.captureScreenshot")).data, "base64");
  await choose("right", "naive");
  assert(await evaluate(`document.querySelectorAll("#right-text .redex").length`) > 0);

  await size(360);
  assert(await evaluate("document.documentElement.scrollWidth <= 360"));
  const colour = () => evaluate(`getComputedStyle(document.querySelector(".continuation")).color`);
  const light = await colour();
  await send("Emulation.setEmulatedMedia", { features: [{ name: "prefers-color-scheme", value: "dark" }] });
  assert.notEqual(await colour(), light);

  await write('"<img src=x>"');
  assert.deepEqual([await text("result"), await evaluate("document.images.length")], ['"<img src=x>"', 0]);
  await write("(let loop () (loop))");
  assert.match(await text("result"), /stopped after/);
  assert.match(await write("(+ 1"), /never closed/);

  for (const example of await evaluate("Object.keys(EXAMPLES)")) {
    await choose("examples", example);
    assert.equal(await settled(), "", example);
    assert.doesNotMatch(await text("result"), /error/, example);
  }
  assert.match(await text("right-text"), /SumLeft/);
  await choose("right", "diagram");
  assert.equal(await evaluate(`document.querySelectorAll("#right-text rect").length`), 4);
});
console.log("playground: it works in Chromium");
