//! Takes a run to any of its states. A program changes its data, so no earlier state can be kept, and
//! going back is running again.

use super::run::{LEAP, Run};
use crate::calculus::machine::{Described, Event, Stack, Tracer};
use serde_json::{Value, json};

/// How many frames of each continuation the page lists.
pub const MAX_FRAMES: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// This step, or the last if the run is shorter.
    Step(u64),
    Next(Event),
}

pub struct Stepper {
    tracer: Tracer,
    run: Run,
    /// The last state before an error, and its message.
    failure: Option<(u64, String)>,
    /// A goal that a leap went past, and the step from which it is approached singly.
    careful: Option<(Goal, u64)>,
}

pub fn frame(Described { code, values }: &Described) -> Value {
    json!({ "code": code, "values": values })
}

pub fn event_name(event: Option<Event>) -> Value {
    event.map(|event| if event == Event::Call { "call" } else { "return" }).into()
}

impl Stepper {
    pub fn new(tracer: Tracer) -> Stepper {
        Stepper { run: Run::new(tracer.start()), tracer, failure: None, careful: None }
    }

    pub fn seek(&mut self, goal: Goal, steps: u64) -> Value {
        let (mut left, mut wanted) = (steps, goal);
        self.careful.take_if(|(own, _)| *own != goal);
        loop {
            let last = self.failure.as_ref().map_or(u64::MAX, |(step, _)| *step);
            let (now, target) = (
                self.run.steps(),
                if let Goal::Step(step) = wanted { step.min(last) } else { last },
            );
            if now > target || self.run.failure.is_some() {
                self.run = Run::new(self.tracer.start());
                continue;
            } else if now == target || self.run.is_over() {
                return self.state();
            } else if left == 0 {
                // A search for an event that met an error has become one for the step before it.
                return json!({ "step": now, "goal": (wanted != goal).then_some(target) });
            }
            let singly_from = self.careful.map_or(target, |(_, step)| step.min(target));
            let leaps = matches!(wanted, Goal::Step(_)) && now + 2 * LEAP < singly_from;
            self.run.slice(|machine| machine.advance(leaps.then_some(now + LEAP)));
            // A single step costs as much as several in a leap.
            left = left.saturating_sub(if leaps { self.run.steps() - now } else { 8 });
            match &self.run.failure {
                failure if leaps && (failure.is_some() || self.run.steps() > target) => {
                    self.careful = Some((goal, now))
                }
                Some(failure) => {
                    (self.failure, wanted) = (Some((now, failure.message.clone())), Goal::Step(now))
                }
                None if self
                    .tracer
                    .event(&self.run.machine)
                    .is_some_and(|event| wanted == Goal::Next(event)) =>
                {
                    return self.state();
                }
                None => {}
            }
        }
    }

    fn state(&mut self) -> Value {
        let (tracer, machine, step) = (&mut self.tracer, &self.run.machine, self.run.steps());
        let stack = |Stack { frames, depth }| json!({ "frames": Value::from_iter(frames.iter().map(frame)), "depth": depth });
        let (is_value, focus) = tracer.focus(machine);
        let error =
            self.failure.as_ref().filter(|(last, _)| *last == step).map(|(_, message)| message);
        json!({
            "step": step,
            "isValue": is_value,
            "focus": focus,
            "environment": tracer.environment(machine),
            "kept": stack(tracer.kept(machine, MAX_FRAMES)),
            "passed": stack(tracer.passed(machine, MAX_FRAMES)),
            "event": event_name(tracer.event(machine)),
            "output": self.run.output.text,
            "isLast": error.is_some() || self.run.is_over(),
            "error": error,
        })
    }
}
