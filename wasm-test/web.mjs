// node web.mjs FOLDER DEPTH: runs the checks of examples/web in Chromium, on the bindings in FOLDER.
import { copyFileSync, writeFileSync } from "node:fs";
import { withPage } from "./chromium.mjs";

const [folder, depth] = process.argv.slice(2);
copyFileSync(new URL("../examples/web/checks.mjs", import.meta.url), `${folder}/checks.js`);
writeFileSync(`${folder}/index.html`, "<!doctype html>");
const checks = `(async () => {
  const [wasm, { check }] = [await import("./cps_web_example.js"), await import("./checks.js")];
  await wasm.default();
  await check(wasm, ${Number(depth)}, true);
})()`;
await withPage(`${folder}/index.html`, ({ evaluate }) => evaluate(checks), ["--allow-file-access-from-files"]);
console.log(`web: Chromium reached depth ${depth}`);
