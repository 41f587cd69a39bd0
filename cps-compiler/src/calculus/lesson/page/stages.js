// The two panes of stages, and the outcome of a run. Program text only ever goes into text nodes.
const element = (id) => document.getElementById(id);
const put = (id, text) => { element(id).textContent = text; };
const make = (tag, properties, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  children.forEach((child) => made.append(child));
  return made;
};
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// The report or the playground fills this in. `seek` takes the stepper to a goal, and `draw` lays out a diagram.
const host = { seek: null, draw: null };
const SIDES = ["left", "right"];
let stages = [];
// The range of each compound expression of the source, in the order in which they start.
let expressions = [];

const isWithin = (inner, outer) => inner[1] > 0 && outer[0] <= inner[0] && inner[1] <= outer[1];

// Lights all that came from inside `range`, and brings it into view in the panes on `sides`.
function light(range, sides) {
  for (const side of SIDES) {
    const pane = element(`${side}-text`);
    const parts = [...pane.querySelectorAll(".part")];
    const lit = parts.filter((part) => part.classList.toggle("lit", Boolean(range) && isWithin(part.at, range)));
    // What the expression itself became matters more than its operands, which may come much earlier.
    const first = lit.find(({ at }) => isWithin(range, at)) ?? lit[0];
    if (!first || !sides.includes(side)) continue;
    const [box, frame] = [first.getClientRects()[0] ?? first.getBoundingClientRect(), pane.getBoundingClientRect()];
    if (box.top < frame.top || box.bottom > frame.bottom - 20) pane.scrollTop += box.top - frame.top - frame.height / 3;
    if (box.left < frame.left || box.left > frame.right - 40) pane.scrollLeft += box.left - frame.left - frame.width / 4;
  }
}

for (const side of SIDES) {
  const [menu, pane] = [element(side), element(`${side}-text`)];
  let chosen = -1;
  menu.onchange = () => {
    const { about, pieces, diagrams } = stages.find(({ name }) => name === menu.value);
    const part = ([textContent, start, end, kind]) => make("span", { textContent, at: [start, end], className: `part ${kind}` });
    chosen = -1;
    put(`${side}-about`, about);
    pane.replaceChildren();
    (diagrams?.map(host.draw) ?? pieces.map(part)).forEach((child) => pane.append(child));
  };
  pane.onpointerover = ({ target }) => {
    const at = target.closest(".part")?.at;
    light(at && expressions.findLast((range) => isWithin(at, range)), SIDES.filter((other) => other !== side));
  };
  pane.onkeydown = (event) => {
    const move = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
    if (!move || expressions.length === 0) return;
    event.preventDefault();
    chosen = Math.min(Math.max(chosen + move, 0), expressions.length - 1);
    light(expressions[chosen], SIDES);
  };
}

// Each menu gets the stage that `wanted` names for it, if the program has that.
function showStages(all, wanted = {}) {
  stages = all;
  const ranges = new Map(all[0].pieces.filter((piece) => piece[2] > 0).map(([, start, end]) => [`${start} ${end}`, [start, end]]));
  expressions = [...ranges.values()].sort((a, b) => a[0] - b[0] || b[1] - a[1]);
  const runnable = stages.filter(({ runs }) => runs);
  for (const id of ["stepper", "outcome", "colours"]) element(id).hidden = runnable.length === 0;
  for (const [id, choices, usual] of [["left", stages, "source"], ["right", stages, "hybrid"], ["stepped", runnable, "ck"]]) {
    const menu = element(id), names = choices.map(({ name }) => name);
    const chosen = [wanted[id], usual, names[1], names[0]].find((name) => names.includes(name));
    menu.replaceChildren();
    for (const { name, group } of choices) {
      if (menu.lastChild?.label !== group) menu.append(make("optgroup", { label: group }));
      menu.lastChild.append(new Option(name, name, false, name === chosen));
    }
    if (names.length > 0) menu.onchange();
  }
}

const inWords = ({ line, message, severity }) => `${severity}${line ? ` in line ${line}` : ""}: ${message}`;

function showProblems(problems) {
  const rows = new Map(problems.map((problem) => [inWords(problem), problem.severity]));
  element("problems").replaceChildren(...[...rows].map(([textContent, className]) => make("li", { textContent, className })));
}

// `unfinished` ends the sentence about a run that is not over.
function showOutcome({ steps, output, result, error }, unfinished) {
  put("output", output);
  put("result", error ? inWords(error) : result === "" ? "(no value)" : result ?? `No result after ${counted(steps, "step")}${unfinished}`);
  element("result").classList.toggle("error", Boolean(error));
}
