//! A state of the machine, in words.

use super::ck::{Closure, Machine, Pending, State};
use super::environment::Slot;
use crate::calculus::print::sketch;
use crate::calculus::term::{self, NOWHERE, Node, Term};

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
}

impl Machine {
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
        }
    }
}
