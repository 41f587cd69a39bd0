import assert from "node:assert";
import { readFileSync } from "node:fs";

const { count } = (await WebAssembly.instantiate(readFileSync(process.argv[2]))).instance.exports;
for (const [engine, name] of ["cps!", "the attribute on the machine", "the attribute, pinned"].entries()) {
    assert.equal(count(engine, 1_000_000), 1_000_000, name);
    console.log(`wasm: ${name} reached depth 1,000,000`);
}
assert.equal(count(3, 1_000_000), 100, "max_depth of cps-guard");
assert.equal(count(4, 10), 10);
assert.ok(count(4, 1_000_000) <= 1025, "max_bytes of cps-guard");
assert.throws(() => count(5, 1_000_000), "plain recursion should overflow, or this test shows nothing");
