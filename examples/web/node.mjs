// node node.mjs FOLDER DEPTH [without]: runs the checks on the bindings in FOLDER.
import { readFileSync } from "node:fs";
import { check } from "./checks.mjs";

const [folder, depth, without] = process.argv.slice(2);
if (without) delete WebAssembly.promising;
const wasm = await import(`${folder}/cps_web_example.js`);
wasm.initSync({ module: readFileSync(`${folder}/cps_web_example_bg.wasm`) });
// The trap of the test's own panic is logged later.
console.error = () => {};
await check(wasm, Number(depth), !without);
console.log(`web: Node reached depth ${depth}${without ? " without JSPI" : ""}`);
