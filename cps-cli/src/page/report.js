// Program text only ever goes into text nodes.
const element = (id) => document.getElementById(id);
const put = (id, text) => { element(id).textContent = text; };
const report = JSON.parse(element("data").textContent);
// Browsers lay out deeper elements slowly, or not at all.
const MAX_NESTING = 200;
let stages = [];

// A piece is text, an object that opens a marked part, or null, which closes it.
function render(pane, pieces) {
  const open = [document.createDocumentFragment()];
  for (const piece of pieces) {
    const parent = open.at(-1);
    if (piece === null) open.pop();
    else if (typeof piece === "string") parent.append(piece);
    else if (open.length > MAX_NESTING) open.push(parent);
    else open.push(parent.appendChild(Object.assign(document.createElement("span"), { className: piece.kind, at: piece.at })));
  }
  pane.replaceChildren(open[0]);
}

const parts = (side) => [...element(`${side}-text`).querySelectorAll("span")].filter(({ at }) => at[1] > 0);

// Lights every part that came from inside the source of `pointed`.
function light(pointed) {
  const [start, end] = pointed?.at ?? [0, 0];
  for (const part of [...parts("left"), ...parts("right")]) {
    part.classList.toggle("lit", part.at[0] >= start && part.at[1] <= end);
  }
}

for (const side of ["left", "right"]) {
  const [menu, pane] = [element(side), element(`${side}-text`)];
  let chosen = -1;
  menu.onchange = () => {
    chosen = -1;
    put(`${side}-about`, stages[menu.selectedIndex].about);
    render(pane, stages[menu.selectedIndex].pieces);
  };
  pane.onpointerover = ({ target }) => light(target);
  pane.onkeydown = (event) => {
    const [move, all] = [{ ArrowRight: 1, ArrowLeft: -1 }[event.key], parts(side)];
    if (!move || all.length === 0) return;
    event.preventDefault();
    chosen = Math.min(Math.max(chosen + move, 0), all.length - 1);
    light(all[chosen]);
    all[chosen].scrollIntoView({ block: "nearest" });
  };
}

function go(step) {
  const { states, steps, result } = stages.find(({ name }) => name === element("stepped").value).run;
  const slider = Object.assign(element("step"), { max: states.length - 1, value: step });
  const at = slider.valueAsNumber, { isValue, focus, environment, frames, depth, passed } = states[at];
  put("position", `step ${at} of ${steps}` + (steps > states.length ? ` (the first ${states.length} are shown)` : ""));
  put("expression", isValue ? "" : focus);
  put("value", isValue ? focus : "");
  put("environment", environment.map(([variable, value]) => `${variable} = ${value}`).join("\n"));
  put("result", result);
  put("depth", `Continuation: ${depth} kept by the machine, ${passed.length} passed by the program`);
  const row = (className) => (textContent) => Object.assign(document.createElement("li"), { className, textContent });
  const last = depth > frames.length ? `… ${depth - frames.length} more` : "halt";
  element("stack").replaceChildren(...frames.map(row("")), ...passed.map(row("continuation")), row("")(last));
  element("back").ariaDisabled = at === 0;
  element("forward").ariaDisabled = at === states.length - 1;
}
element("stepped").onchange = () => go(0);
element("step").oninput = () => go(element("step").valueAsNumber);
element("back").onclick = () => go(element("step").valueAsNumber - 1);
element("forward").onclick = () => go(element("step").valueAsNumber + 1);

// Each menu keeps its choice if the new program has that stage.
function show(all) {
  stages = all;
  const runnable = stages.filter(({ run }) => run);
  element("stepper").hidden = runnable.length === 0;
  for (const [id, choices, first] of [["left", stages, "source"], ["right", stages, "hybrid"], ["stepped", runnable, "ck"]]) {
    const menu = element(id), names = choices.map(({ name }) => name);
    const wanted = [menu.value, first, names[1], names[0]].find((name) => names.includes(name));
    menu.replaceChildren(...names.map((name) => new Option(name, name, false, name === wanted)));
    if (names.length > 0) menu.onchange();
  }
}
put("name", report.name);
show(report.stages);
