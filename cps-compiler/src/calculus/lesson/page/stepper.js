// The stepper. A goal is the number of a step, "call", "return" or "end".
let currentStep = 0;

function rowsOf({ frames, depth }, className) {
  const row = ({ code, values }) => make("li", { className }, code, make("small", {}, values.join(", ")));
  const more = depth > frames.length ? [make("li", { className: "more" }, `… and ${counted(depth - frames.length, "more frame")}`)] : [];
  return [...frames.map(row), ...more];
}

function showState({ step, isValue, focus, environment, kept, passed, event, output, isLast, error, limit }) {
  const slider = element("step");
  currentStep = step;
  slider.max = isLast ? step : Math.max(Number(slider.max), step);
  slider.value = step;
  const ending = error ? `the next step fails: ${error}` : "the end";
  const remark = limit ?? (isLast ? ending : { call: "a call", return: "a return" }[event]);
  put("position", `step ${step.toLocaleString("en")}${remark ? `: ${remark}` : ""}`);
  put("expression", isValue ? "" : focus);
  put("value", isValue ? focus : "");
  put("environment", environment.join("\n"));
  put("printed", output);
  put("depth", `Continuation: ${counted(kept.depth, "frame")} kept by the machine, ${passed.depth.toLocaleString("en")} passed by the program`);
  element("stack").replaceChildren(...rowsOf(kept, ""), ...rowsOf(passed, "continuation"), make("li", {}, "halt"));
  for (const id of ["start", "back"]) element(id).ariaDisabled = step === 0;
  for (const id of ["forward", "call", "return", "end"]) element(id).ariaDisabled = isLast || Boolean(limit);
}

// The step counts at once, so that quick clicks add up before any answer has come.
function go(goal) {
  if (typeof goal === "number") goal = currentStep = Math.max(goal, 0);
  host.seek(element("stepped").value, goal);
}

element("stepped").onchange = () => {
  element("step").max = 0;
  go(0);
};
element("step").oninput = () => go(element("step").valueAsNumber);
element("start").onclick = () => go(0);
element("back").onclick = () => go(currentStep - 1);
element("forward").onclick = () => go(currentStep + 1);
for (const goal of ["call", "return", "end"]) element(goal).onclick = () => go(goal);
