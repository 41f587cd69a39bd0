//! A state of the machine, in words.

use super::ck::{Closure, Machine, Pending, Stacked, State};
use super::environment::{Environment, Slot};
use crate::calculus::print::sketch;
use crate::calculus::records::Record;
use crate::calculus::term::{self, NOWHERE, Node, Sort, Term};
use cps_runtime::rt::scheme::Value;

const MAX_FRAMES: usize = 40;

const MAX_VARIABLES: usize = 8;

pub struct Snapshot {
    /// Whether the machine is returning `focus`, as opposed to evaluating it.
    pub is_value: bool,
    pub focus: String,
    /// The innermost variables, and their values.
    pub environment: Vec<(String, String)>,
    /// The innermost frames, each with `□` for the value that it awaits.
    pub frames: Vec<String>,
    pub depth: u32,
    /// The continuation that the program itself passes, the innermost part first.
    pub passed: Vec<String>,
}

/// The value of the innermost continuation variable.
fn continuation_in(environment: &Environment) -> Option<Value> {
    std::iter::successors(environment.0.as_ref(), |rib| rib.parent.0.as_ref()).take(1000).find_map(
        |rib| match &rib.slot {
            Slot::Value(var, value) if var.sort == Sort::Continuation => {
                Some(value.borrow().clone())
            }
            _ => None,
        },
    )
}

impl Machine {
    /// A continuation in words, and the one that it returns to.
    fn unfold(&self, continuation: &Value) -> Option<(String, Option<Value>)> {
        let stacked = continuation
            .downcast::<Stacked>()
            .and_then(|place| self.recovered.as_ref()?.get(place.0));
        if let Some(closure) = stacked.unwrap_or(continuation).downcast::<Closure>() {
            return Some((sketch(&closure.lambda), continuation_in(&closure.environment)));
        }
        let own = continuation.downcast::<Record>().filter(|record| record.depth > 0)?;
        let (below, others): (Vec<Value>, Vec<Value>) =
            own.fields().into_iter().partition(|field| {
                field.downcast::<Record>().is_some_and(|record| record.depth + 1 == own.depth)
            });
        Some((
            others.iter().map(Value::brief).collect::<Vec<_>>().join(" "),
            below.into_iter().next(),
        ))
    }

    fn passed(&self) -> Vec<String> {
        let waiting = self.continuation.0.as_ref().and_then(|frame| {
            if let Pending::Child(.., environment) = &frame.pending {
                Some(environment)
            } else {
                None
            }
        });
        let environment = if let State::Evaluate(_, environment) = &self.state {
            Some(environment)
        } else {
            waiting
        };
        let first = environment.and_then(continuation_in).and_then(|own| self.unfold(&own));
        std::iter::successors(first, |(_, below)| self.unfold(below.as_ref()?))
            .take(MAX_FRAMES)
            .map(|(words, _)| words)
            .collect()
    }
    pub fn snapshot(&self) -> Snapshot {
        let describe = |pending: &Pending| match pending {
            Pending::Outside(_) => "(resume □)".to_owned(),
            Pending::Child(node, values, _) => {
                let is_shown =
                    |value: &&cps_runtime::rt::scheme::Value| value.downcast::<Closure>().is_none();
                let known = values.iter().zip(node.children()).map(|(value, child)| {
                    Some(value)
                        .filter(is_shown)
                        .map_or_else(|| child.clone(), |value| term::constant(value.clone()))
                });
                sketch(&term::rebuild(
                    node,
                    known.chain([Term::new(Node::Free("□".to_owned(), NOWHERE))]).collect(),
                ))
            }
        };
        let frames =
            std::iter::successors(self.continuation.0.as_ref(), |frame| frame.next.0.as_ref());
        let (is_value, focus, innermost) = match &self.state {
            State::Evaluate(term, environment) => (false, sketch(term), environment.0.as_ref()),
            State::Return(value) => (true, value.brief(), None),
        };
        let variables = std::iter::successors(innermost, |rib| rib.parent.0.as_ref())
            .take(4 * MAX_VARIABLES)
            .filter_map(|rib| match &rib.slot {
                Slot::Value(var, value) if var.name != "_" => {
                    Some((var.name.clone(), value.borrow().brief()))
                }
                _ => None,
            });
        let frames = frames.take(MAX_FRAMES).map(|frame| describe(&frame.pending)).collect();
        Snapshot {
            is_value,
            focus,
            environment: variables.take(MAX_VARIABLES).collect(),
            frames,
            depth: self.depth(),
            passed: self.passed(),
        }
    }
}
