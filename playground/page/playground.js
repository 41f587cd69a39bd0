// Makes the page a playground. The page's own script has declared `host`, `element`, `put` and what shows things.
import { ask } from "./compiler.js";
import { draw } from "./diagram.js";
import { makeEditor } from "./editor.js";
import { EXAMPLES, LANGUAGES } from "./examples.js";
import { fromLink, toLink } from "./link.js";

// A run pauses after this many steps, so that one without an end does not keep the machine busy.
const UNASKED_STEPS = 10_000_000;
// Firefox takes no longer address.
const LONGEST_LINK = 1_000_000;
const MENUS = ["left", "right", "stepped"];

const example = (name) => ({ language: EXAMPLES[name][0], program: EXAMPLES[name][1] });
function linked() {
  const work = fromLink(location.hash);
  return work && { ...work, language: Object.hasOwn(LANGUAGES, work.language) ? work.language : "scheme" };
}

// Each edit, and each goal of the stepper, makes the answers to those before it unwanted.
let [edition, search] = [0, 0];
// The stages that the user chose last, which stay chosen across a program that lacks them.
const wanted = {};
let [problems, pause] = [[], undefined];

function save() {
  const link = toLink({ language: editor.work().language, ...wanted, program: editor.work().program });
  element("unsaved").hidden = link.length <= LONGEST_LINK;
  if (link.length > LONGEST_LINK) return;
  // Browsers refuse this when it comes too often, and the next change then saves.
  try { history.replaceState(null, "", link); } catch { setTimeout(save, 2000); }
}

function report(all) {
  problems = all;
  showProblems(all);
  editor.mark(all);
}

function setStale(isStale) {
  element("shown").classList.toggle("stale", isStale);
  element("stepper").inert = element("outcome").inert = isStale;
}

async function run(isWanted, limit) {
  element("run-on").hidden = true;
  try {
    for (let outcome; (outcome = await ask(isWanted, "run")); ) {
      const isPaused = outcome.steps >= limit;
      showOutcome(outcome, isPaused ? ". It may have no end." : ", and still running…");
      const isOther = ({ from, to, severity }) => severity !== "error" || from !== outcome.error.from || to !== outcome.error.to;
      if (outcome.error) report([...problems.filter(isOther), outcome.error]);
      if (outcome.error || outcome.result !== null) return;
      if (isPaused) {
        const onclick = () => run(isWanted, outcome.steps * 10);
        return Object.assign(element("run-on"), { hidden: false, textContent: "Run on", onclick });
      }
    }
  } catch ({ message }) {
    if (isWanted()) showOutcome({ output: element("output").textContent, error: { message, severity: "error" } });
  }
}

async function compile() {
  const own = edition, isWanted = () => own === edition, { language, program } = editor.work();
  const upTo = (last) => ask(isWanted, "compile", program, language, last);
  // The transforms nest far deeper than the source does, and a browser has little stack.
  const withoutStages = async ({ message }) => {
    const answer = await upTo("ck");
    answer?.problems.push({ message: `only the source and ck are shown, since ${message}`, severity: "warning" });
    return answer;
  };
  const answer = await upTo("rust")
    .catch((error) => (language === "rust" ? Promise.reject(error) : withoutStages(error)))
    .catch(({ message }) => ({ problems: [{ message, severity: "error" }] }));
  if (!isWanted()) return;
  report(answer.problems);
  element("stale").hidden = Boolean(answer.stages) || stages.length === 0;
  element("shown").hidden = !answer.stages && stages.length === 0;
  if (answer.stages) {
    setStale(false);
    showOutcome({ steps: 0, output: "" }, "…");
    showStages(answer.stages, wanted);
    element("verdict").hidden = !answer.verdict;
    element("unchecked").hidden = !answer.unchecked;
    put("verdict-text", answer.verdict);
    put("unchecked", answer.unchecked);
    if (!answer.verdict) await run(isWanted, UNASKED_STEPS);
  }
  if (isWanted()) put("status", "");
}

function onChange() {
  const { language, program } = editor.work();
  [edition, search] = [edition + 1, search + 1];
  element("syntax").value = language;
  element("examples").value = Object.keys(EXAMPLES).find((name) => example(name).program === program) ?? "";
  put("status", "Working…");
  setStale(true);
  save();
  clearTimeout(pause);
  pause = setTimeout(compile, 200);
}

host.draw = draw;
host.seek = async (stage, goal) => {
  const own = ++search, isWanted = () => own === search;
  element("stepper").ariaBusy = true;
  try {
    for (let state; (state = await ask(isWanted, "step", stage, String(goal))); ) {
      if ("focus" in state) {
        showState(state);
        break;
      }
      goal = state.goal ?? goal;
      put("position", `at step ${state.step.toLocaleString("en")}…`);
      // An answer that is on its way is dropped, so the state that it has passed is found again.
      Object.assign(element("stop"), { hidden: false, onclick: () => go(state.step) });
    }
  } catch ({ message }) {
    if (isWanted()) put("position", message);
  }
  if (isWanted()) [element("stop").hidden, element("stepper").ariaBusy] = [true, false];
};

function adopt(work) {
  MENUS.forEach((id) => (work[id] ? (wanted[id] = work[id]) : delete wanted[id]));
  if (work.isNewer) put("name", "The CPS playground (this link is from another version, and may not be shown as it was meant)");
}

put("name", document.title = "The CPS playground");
element("examples").append(new Option("(your own)", ""), ...Object.keys(EXAMPLES).map((name) => new Option(name)));
element("examples").firstChild.disabled = true;
element("syntax").append(...Object.entries(LANGUAGES).map(([name, label]) => new Option(label, name)));
element("playground").hidden = false;
const first = linked() ?? example("Factorial");
const editor = makeEditor(element("editor"), first, onChange);
element("examples").onchange = () => {
  // Undo does not outlast a reload, but the browser's history does.
  history.pushState(null, "", location.href);
  editor.replace(example(element("examples").value));
};
element("syntax").onchange = () => editor.replace({ language: element("syntax").value });
element("undo").onclick = editor.undo;
for (const id of MENUS) {
  element(id).addEventListener("change", () => {
    wanted[id] = element(id).value;
    save();
  });
}
addEventListener("hashchange", () => {
  const work = linked();
  if (!work) return save();
  adopt(work);
  editor.replace(work);
});
adopt(first);
onChange();
