// Drives the page from the states that `recording.rs` wrote into it.
const report = JSON.parse(element("data").textContent);

host.seek = (stage, goal) => {
  const { runs, texts, frames, lists } = report.recording;
  const { states, output, isWhole, error } = runs[stage];
  const items = (list, table) => (list === null ? [] : [table[lists[list][0]], ...items(lists[list][1], table)]);
  const stack = ([list, depth]) => ({ frames: items(list, frames), depth });
  const last = states.length - 1;
  const found = typeof goal === "number" ? goal : states.findIndex((state, step) => step > currentStep && state[5] === goal);
  const step = found < 0 ? last : Math.min(found, last);
  const [isValue, focus, environment, kept, passed, event, printed] = states[step];
  element("step").max = last;
  showState({
    step,
    isValue,
    focus: texts[focus],
    environment: items(environment, texts),
    kept: stack(kept),
    passed: stack(passed),
    event,
    output: output.slice(0, printed),
    isLast: isWhole && step === last,
    error,
    limit: !isWhole && step === last ? "the run goes on, but a report holds no more steps; the playground has them all" : null,
  });
};
put("name", report.name);
showProblems(report.problems);
showOutcome(report.outcome, ", where the report stops.");
showStages(report.stages);
