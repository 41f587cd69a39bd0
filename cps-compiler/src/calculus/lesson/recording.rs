//! The first states of each stage, for a report. One state differs little from the next, so each text,
//! frame and stack is stored once, and states name them by number. `page/report.js` reads this.

use super::run::Run;
use super::stepper::{MAX_FRAMES, event_name, frame};
use crate::calculus::Stage;
use crate::calculus::machine::{Described, Limits, Stack, Tracer};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::hash::Hash;

const MAX_STEPS: u64 = 10_000;

struct Table<T>(HashMap<T, usize>);

impl<T: Eq + Hash> Table<T> {
    fn number(&mut self, item: T) -> usize {
        let next = self.0.len();
        *self.0.entry(item).or_insert(next)
    }

    fn in_order(self, write: impl Fn(&T) -> Value) -> Value {
        let mut all = Vec::from_iter(self.0);
        all.sort_by_key(|(_, number)| *number);
        all.iter().map(|(item, _)| write(item)).collect()
    }
}

struct Recorder {
    texts: Table<String>,
    frames: Table<Described>,
    /// Lists of numbers, as the first and the list of the others.
    lists: Table<(usize, Option<usize>)>,
}

impl Recorder {
    fn list(&mut self, numbers: Vec<usize>) -> Option<usize> {
        numbers.into_iter().rfold(None, |rest, first| Some(self.lists.number((first, rest))))
    }

    fn stack(&mut self, Stack { frames, depth }: Stack) -> Value {
        let frames = frames.into_iter().map(|frame| self.frames.number(frame)).collect();
        json!([self.list(frames), depth])
    }

    fn record(&mut self, mut tracer: Tracer, limits: &Limits<'_>) -> Value {
        let (mut run, mut states, mut printed) = (Run::new(tracer.start()), Vec::new(), (0, 0));
        let most = limits.steps.unwrap_or(MAX_STEPS).min(MAX_STEPS);
        while run.failure.is_none() {
            let (machine, output) = (&run.machine, &run.output.text);
            printed = (output.len(), printed.1 + output[printed.0..].encode_utf16().count());
            let (is_value, focus) = tracer.focus(machine);
            let environment = tracer
                .environment(machine)
                .into_iter()
                .map(|text| self.texts.number(text))
                .collect();
            states.push(json!([
                u8::from(is_value),
                self.texts.number(focus),
                self.list(environment),
                self.stack(tracer.kept(machine, MAX_FRAMES)),
                self.stack(tracer.passed(machine, MAX_FRAMES)),
                event_name(tracer.event(machine)),
                printed.1,
            ]));
            if run.is_over()
                || run.steps() >= most
                || limits.memory.and_then(|check| check()).is_some()
            {
                break;
            }
            run.slice(|machine| machine.advance(None));
        }
        let error = run.failure.as_ref().map(|failure| &failure.message);
        json!({ "states": states, "output": run.output.text, "isWhole": run.is_over(), "error": error })
    }
}

pub fn of(stages: impl Iterator<Item = (Stage, Tracer)>, limits: &Limits<'_>) -> Value {
    let mut recorder = Recorder {
        texts: Table(HashMap::new()),
        frames: Table(HashMap::new()),
        lists: Table(HashMap::new()),
    };
    let runs: Value =
        stages.map(|(stage, tracer)| (stage.name(), recorder.record(tracer, limits))).collect();
    json!({
        "runs": runs,
        "texts": recorder.texts.in_order(|text| text.as_str().into()),
        "frames": recorder.frames.in_order(frame),
        "lists": recorder.lists.in_order(|list| json!(list)),
    })
}
