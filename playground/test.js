// node test.js FOLDER BROWSER [PICTURE]: uses the playground from a file, as a student would. BROWSER is the
// path of Chromium or Firefox.
import assert from "node:assert";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import puppeteer from "puppeteer-core";
import { EXAMPLES } from "./page/examples.js";

const [folder, executablePath, picture] = process.argv.slice(2);
const isFirefox = executablePath.includes("firefox");
const args = isFirefox || process.getuid?.() !== 0 ? [] : ["--no-sandbox"];
const browser = await puppeteer.launch({ browser: isFirefox ? "firefox" : "chrome", executablePath, args });
const page = await browser.newPage();
const address = pathToFileURL(`${folder}/index.html`).href;
const failures = [];
page.on("pageerror", (error) => failures.push(error));

const texts = (selector) => page.$$eval(selector, (all) => all.map((one) => one.textContent));
const text = async (selector) => (await texts(selector)).join("");
const program = async () => (await texts(".cm-line")).join("\n");
const settled = () => page.waitForFunction(() => element("status").textContent === "" && element("stepper").ariaBusy !== "true", { timeout: 120_000 });
const choose = (id, value) => page.select(`#${id}`, value).then(settled);
const press = (id) => page.click(`#${id}`).then(settled);
const open = async (hash) => {
  await page.goto("about:blank");
  await page.goto(address + hash);
  await settled();
};
const write = async (program, language = "scheme") => {
  const changed = (hash) => new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }, (location.hash = hash)));
  await page.evaluate(changed, new URLSearchParams({ v: 1, language, program }).toString());
  await settled();
};
async function pointAt(words) {
  const parts = await page.$$("#left-text .part"), all = await texts("#left-text .part");
  const part = parts[all.includes(words) ? all.indexOf(words) : all.findIndex((own) => own.includes(words))];
  await part.scrollIntoView();
  await page.mouse.move(0, 0);
  const { x, y } = await part.evaluate((own) => own.getClientRects()[0].toJSON());
  await page.mouse.move(x + 3, y + 6);
  return text("#right-text .lit");
}

const JOBS = {
  async "the stepper uses the names of the stage, and frames show their values"() {
    await choose("examples", "Fibonacci");
    for (const [stage, code] of [["hybrid", "(+ rv rv1)"], ["naive", "e5"]]) {
      await choose("right", stage);
      await choose("stepped", stage);
      for (let call = 0; call < 4; call++) await press("call");
      assert((await text("#right-text")).includes(code) && (await text("#stack .continuation")).includes(code), stage);
      assert.match(await text("#stack small"), /n = 6/);
    }
    for (const stage of ["defunctionalized", "trampolined", "closures", "spilled"]) {
      await choose("stepped", stage);
      for (let call = 0; call < 4; call++) await press("call");
      assert.match(await text("#depth"), / 3 passed/, stage);
      assert.match(await text("#stack small"), /n\d* = 6/, stage);
    }
    await choose("stepped", "ck");
    await press("return");
    assert.deepEqual([await text("#value"), (await texts("#stack li"))[0]], ["1", "(+ □ (fib (- n 2)))n = 2"]);
  },
  async "every stage steps to the end, and back from there"() {
    await write(EXAMPLES.Fibonacci[1].replace("6", "20"));
    assert.equal(await text("#result"), "6765");
    for (const stage of await texts("#stepped option")) {
      await choose("stepped", stage);
      await press("end");
      assert.equal(await text("#value"), "6765", stage);
    }
    const last = await page.evaluate("currentStep");
    await press("back");
    assert.equal(await page.evaluate("currentStep"), last - 1);
    assert.doesNotMatch(await text("#position"), /end/);
  },
  async "nothing is cut in silence, and a run without an end can be stopped"() {
    await write("(display 1) 2");
    assert.deepEqual([await text("#output"), await text("#result")], ["1", "2"]);
    await write("(define (down n) (if (= n 0) (car n) (+ 1 (down (- n 1))))) (down 5000)");
    await press("end");
    assert.match(await text("#position"), /fails: `car` expects a pair/);
    assert.match(await text("#stack .more"), /4,961 more frames/);
    await write('(let loop () (display "ab") (loop))');
    assert.match(await text("#result"), /No result after/);
    assert.match(await text("#output"), /only the first/);
    await page.click("#end");
    await page.waitForSelector("#stop", { visible: true });
    await press("stop");
    assert.match(await text("#position"), /^step \d/);
  },
  async "work survives a reload and an example, and an old link opens"() {
    await write("1");
    await page.click(".cm-content");
    await page.keyboard.type("0 + 5");
    await settled();
    assert.match(await text("#problems"), /warning.*\.fun/);
    await choose("syntax", "fl");
    await choose("right", "tagged");
    await open(await page.evaluate("location.hash"));
    assert.deepEqual([await program(), await text("#result"), await page.$eval("#right", (menu) => menu.value)], ["10 + 5", "15", "tagged"]);
    await choose("examples", "Map");
    await press("undo");
    assert.deepEqual([await program(), await text("#result")], ["10 + 5", "15"]);
    await choose("examples", "Map");
    await page.reload();
    await page.evaluate(() => new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }, history.back())));
    await settled();
    assert.equal(await program(), "10 + 5");
    await open(readFileSync(new URL("samples/link-version-1.txt", import.meta.url), "utf8").trim());
    assert.equal(await text("#result"), "42");
    assert.match(await text("#right-text"), /fun k', f, x \./);
  },
  async "errors are marked at their place, and older stages are dimmed"() {
    for (const [source, marked] of [['"é😀" (+ 1 (car 5))', "(car 5)"], ["(define (f) (fcat 1)) 2", "fcat"], ["1 (+ 1", "("]]) {
      await write(source);
      assert.equal(await text(".cm-lintRange-error"), marked);
      assert.doesNotMatch(await text("#problems") + await text("#result"), /--/);
    }
    assert(await page.$("#shown.stale") && await page.$eval("#stale", (note) => !note.hidden));
    await write("let x = 1 in x + 2");
    assert.match(await text("#problems"), /warning.*\.fun/);
    await write('(display "old") 1');
    await write("(let f ((s 0)) (f (cons (make-vector 10000000 0) s)))");
    assert.deepEqual([await text("#output"), /1024 MiB/.test(await text("#result"))], ["", true]);
    await write(`(define (f x k) (k x)) ${"(display (f 1 (lambda (v) v)))".repeat(400)} 7`);
    assert.equal(await text("#result"), "7");
    await write('"<img src=x>"');
    assert.deepEqual([await text("#result"), await page.$("main img:not(.cm-widgetBuffer)"), await page.$(".stale")], ['"<img src=x>"', null, null]);
  },
  async "pointing lights all that an expression became, and scrolls there"() {
    await write(EXAMPLES["Escape with call/cc"][1]);
    assert.match(await pointAt("(call/cc"), /\(let \(\(exit \(λ \(v k1\) \(k v\)\)\)\)/);
    await write(EXAMPLES.Factorial[1]);
    assert.match(await pointAt("(if"), /^\(if \(zero\? n\)\s+\(k 1\)/);
    await page.focus("#left-text");
    for (let times = 0; times < 5; times++) await page.keyboard.press("ArrowRight");
    assert.equal(await text("#left-text .lit"), "(fact (- n 1))");
    assert.match(await text("#right-text .lit"), /^\(let \(\(v \(- n 1\)\)\) \(fact v \(λ \(rv\) rv\)\)\)$/);
    await choose("stepped", "hybrid");
    for (let call = 0; call < 4; call++) await press("call");
    if (picture) await page.evaluate("light(expressions[4], [])").then(() => page.screenshot({ path: picture, fullPage: true }));
    await choose("right", "rust");
    assert.match(await pointAt("(fact "), /FactResume/);
    await choose("right", "semantics");
    await pointAt("(fact 5)");
    assert(await page.$eval("#right-text", (pane) => pane.scrollTop > 0));
  },
  async "Rust gets a verdict, a diagram that fits its boxes, and true captions"() {
    const fold = "// Not in cps! yet.\nfn sum(node: &Node) -> u64 {\n    let node_value_with_a_long_name = node.value;\n    sum(node.left()) + node_value_with_a_long_name\n}";
    await write(fold, "rust");
    assert.match(await text("#verdict"), /engine +machine[^]*rustc has still to check/);
    await choose("right", "diagram");
    assert((await texts("#right-text text")).includes("node_value_with_a_long_name"));
    const fits = (boxes) => boxes.every((box) => [...box.children].every((part) => part.getBBox().width <= box.firstChild.getBBox().width));
    assert(await page.$$eval("#right-text .part", fits));
    for (const stage of ["cps", "standalone", "expansion"]) {
      await choose("right", stage);
      assert.match(await pointAt("node.value"), /^(node\.value)+$/, stage);
      const call = { cps: /^sum\(node\.left.*move\|/, standalone: /push\(Frame::AfterSum/, expansion: /node\.left\(\).*Frame::AfterSum/ };
      assert.match(await pointAt("sum("), call[stage], stage);
    }
    await write("#[stack_safe] fn all(t: &T) { t.walk(|kid| all(kid)) }", "rust");
    await choose("right", "frames");
    assert.match(await text("#right-text"), /engine +segments/);
    await choose("right", "expansion");
    assert.doesNotMatch(await text("#right-about"), /loop/);
  },
  async "every example runs, on a narrow screen too"() {
    await page.setViewport({ width: 360, height: 700 });
    for (const name of Object.keys(EXAMPLES)) {
      await choose("examples", name);
      assert.equal(await text("#problems"), "", name);
      assert(await page.evaluate("document.documentElement.scrollWidth <= 360"), name);
    }
  },
};

try {
  await page.setViewport({ width: 1200, height: 1010 });
  await open("");
  assert.equal(await text("#result"), "120");
  for (const [name, job] of Object.entries(JOBS)) await job().catch((error) => failures.push(new Error(name, { cause: error })));
} finally {
  await browser.close();
}
failures.forEach((failure) => console.error(failure));
console.log(`playground: ${failures.length} failures in ${executablePath}`);
process.exitCode = failures.length ? 1 : 0;
