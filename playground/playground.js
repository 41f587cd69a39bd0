// Turns the report into a playground. `build` puts the compiler in front of this, as GLUE and WASM.
const EXAMPLES = {
  "Factorial": ["scheme", "(define (fact n)\n  (if (zero? n) 1 (* n (fact (- n 1)))))\n(fact 5)"],
  "Fibonacci": ["scheme", "(define (fib n)\n  (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))\n(fib 6)"],
  "One call": ["scheme", "(define (g x) x)\n(define a 1)\n(g a)"],
  "Map": ["scheme", "(define (each f items)\n  (if (null? items) '() (cons (f (car items)) (each f (cdr items)))))\n(each (lambda (x) (* x x)) '(1 2 3))"],
  "Escape with call/cc": ["scheme", "(define (product items)\n  (call/cc (lambda (exit)\n    (let loop ((items items))\n      (cond ((null? items) 1)\n            ((zero? (car items)) (exit 0))\n            (else (* (car items) (loop (cdr items)))))))))\n(product '(2 3 0 4))"],
  "Exceptions": ["scheme", "(try (+ 1 (quotient 1 0)) (handle div x 42))"],
  "EOPL": ["eopl", "letrec double(n) = if zero?(n) then 0 else +((double -(n, 1)), 2)\nin (double 3)"],
  "Appel's notation": ["cps", "PRIMOP(+, [INT 1, INT 2], [sum], [APP(VAR halt, [VAR sum])])"],
  "A tree fold in Rust": ["rust", "fn sum(tree: Option<&Node>) -> u64 {\n    let Some(node) = tree else { return 0 };\n    sum(node.left) + node.value + sum(node.right)\n}"],
};
const PATIENCE_SECONDS = 10;

// A worker keeps the page alive whatever the program does. One made from a blob also starts from a file.
const WORKER = URL.createObjectURL(new Blob([GLUE, `
  wasm_bindgen.initSync({ module: Uint8Array.from(atob("${WASM}"), (letter) => letter.charCodeAt(0)) });
  onmessage = ({ data }) => postMessage(JSON.parse(wasm_bindgen.compile(...data)));`]));
let worker, deadline, pause;

function stop(status) {
  worker?.terminate();
  worker = deadline = clearTimeout(deadline);
  put("status", status);
}

function compile() {
  if (deadline) stop("");
  put("status", "Working…");
  worker ??= Object.assign(new Worker(WORKER), {
    onerror: () => stop("The program is too deep or too large for the playground. The cps command takes more."),
    onmessage({ data }) {
      deadline = clearTimeout(deadline);
      put("status", data.error ?? "");
      if (data.stages) show(data.stages);
    },
  });
  deadline = setTimeout(stop, 1000 * PATIENCE_SECONDS, `Stopped after ${PATIENCE_SECONDS} seconds.`);
  worker.postMessage([element("editor").value, element("syntax").value]);
}

// Draws the states of a Mermaid flowchart in a column, with an arc for each move.
function drawing(mermaid) {
  const make = (name, attributes, ...children) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", name);
    Object.entries(attributes).forEach(([key, value]) => made.setAttribute(key, value));
    made.append(...children);
    return made;
  };
  const states = [...mermaid.matchAll(/^ +(s\d+)\(?\["(.*)"\]/gm)];
  const height = (id) => 40 + 64 * states.findIndex((state) => state[1] === id);
  const boxes = states.flatMap(([, id, label]) => [
    make("rect", { x: 170, y: height(id) - 22, width: 200, height: 44, rx: 6, fill: "none", stroke: "currentColor" }),
    ...label.split("<br/>").map((line, row) => make("text", { x: 270, y: height(id) - 3 + 16 * row }, line)),
  ]);
  const arcs = [...mermaid.matchAll(/^ +(s\d+) (\S+)\|(.*)\| (s\d+)/gm)].flatMap(([, from, arrow, label, to]) => {
    const [start, end] = [height(from) + 10, height(to) - 10], side = height(to) > height(from) ? 1 : -1;
    const [x, reach] = [270 + 100 * side, side * Math.min(30 + Math.abs(end - start) / 1.6, 190)];
    const style = { fill: "none", stroke: "currentColor", "stroke-dasharray": arrow.includes(".") ? 4 : 0 };
    return [
      make("path", { d: `M${x} ${start} C${x + reach} ${start} ${x + reach} ${end} ${x} ${end} m${7 * side} -4 l${-7 * side} 4 l${7 * side} 4`, ...style }),
      make("text", { x: x + reach * 0.75 + 22 * side, y: (start + end) / 2 + 4 }, label),
    ];
  });
  const frame = { viewBox: `0 0 540 ${64 * states.length + 16}`, fill: "currentColor", "text-anchor": "middle", role: "img", "aria-label": "The machine" };
  return make("svg", frame, ...boxes, ...arcs);
}

for (const side of ["left", "right"]) {
  const [menu, showText] = [element(side), element(side).onchange];
  menu.onchange = () => {
    showText();
    const pane = element(`${side}-text`);
    if (menu.value === "diagram") pane.prepend(...pane.textContent.split("flowchart").slice(1).map(drawing));
  };
}

element("examples").append(...Object.keys(EXAMPLES).map((name) => new Option(name)));
element("examples").onchange = () => {
  [element("syntax").value, element("editor").value] = EXAMPLES[element("examples").value];
  compile();
};
element("syntax").onchange = compile;
element("editor").oninput = () => {
  clearTimeout(pause);
  pause = setTimeout(compile, 250);
};
element("playground").hidden = false;
put("name", document.title = "The CPS playground");
element("examples").onchange();
