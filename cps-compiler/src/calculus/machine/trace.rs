//! A state of the machine, in the words of the stage's own text.

use super::ck::{Closure, Continuation, Frame, Halt, Machine, Pending, State};
use super::environment::{Environment, Slot};
use super::passed::{Layouts, Passed};
use crate::calculus::free::{Free, named_functions};
use crate::calculus::print::printer::Printer;
use crate::calculus::records::Record;
use crate::calculus::term::{self, NOWHERE, Node, Sort, Term, Var, nodes};
use cps_runtime::rt::scheme::Value;
use std::collections::{HashMap, HashSet};

const MAX_VARIABLES: usize = 20;

/// Some code, and the values of its variables.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Described {
    pub code: String,
    /// Each is `name = value`. The last says how many are left out, if any are.
    pub values: Vec<String>,
}

/// The innermost frames of a continuation.
pub struct Stack {
    pub frames: Vec<Described>,
    pub depth: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Call,
    Return,
}

pub struct Tracer {
    program: Term,
    printer: Printer,
    recovers_stack: bool,
    pub is_frameless: bool,
    /// Whether a procedure returns, as opposed to calling a continuation.
    is_direct: bool,
    layouts: Layouts,
    free: Free,
    /// By address, the bodies of the procedures and continuations, and the lambdas that have a name.
    bodies: HashMap<*const Node, Event>,
    functions: HashMap<*const Node, Var>,
    sketches: HashMap<(*const Node, Option<Vec<String>>), String>,
}

fn variables_in(environment: &Environment) -> impl Iterator<Item = (&Var, Value)> {
    environment.ribs().filter_map(|rib| match &rib.slot {
        Slot::Value(var, value) if var.name != "_" => Some((var, value.borrow().clone())),
        _ => None,
    })
}

fn ends_in_a_call(term: &Term) -> bool {
    match &**term {
        Node::Call(..) | Node::Letcc(..) | Node::Raise(..) | Node::Try(..) => true,
        Node::If(_, yes, no) => ends_in_a_call(yes) || ends_in_a_call(no),
        Node::Let(.., body) | Node::Letrec(_, body) => ends_in_a_call(body),
        _ => false,
    }
}

impl Tracer {
    pub(crate) fn new(
        program: Term,
        printer: Printer,
        recovers_stack: bool,
        is_frameless: bool,
        is_direct: bool,
    ) -> Tracer {
        let (mut bodies, mut applied_at_once) = (HashMap::new(), HashSet::new());
        for node in nodes(&program) {
            match &**node {
                Node::Call(callee, _, NOWHERE) => _ = applied_at_once.insert(callee.address()),
                Node::Lambda(sort, _, body)
                    if *sort != Sort::Label && !applied_at_once.contains(&node.address()) =>
                {
                    bodies.insert(
                        body.address(),
                        if *sort == Sort::User { Event::Call } else { Event::Return },
                    );
                }
                _ => {}
            }
        }
        let named = nodes(&program).flat_map(|node| named_functions(node));
        Tracer {
            functions: named.map(|(name, function)| (function.address(), name)).collect(),
            layouts: Layouts::of(&program),
            program,
            printer,
            recovers_stack,
            is_frameless,
            is_direct,
            free: Free::default(),
            bodies,
            sketches: HashMap::new(),
        }
    }

    /// The machine before its first step.
    pub fn start(&self) -> Machine {
        let mut machine = Machine::new(&self.program, self.recovers_stack);
        machine.is_frameless = self.is_frameless;
        machine
    }

    /// Whether the machine has just entered a procedure, or come back from one.
    pub fn event(&self, machine: &Machine) -> Option<Event> {
        match (&machine.state, machine.continuation.0.as_ref().map(|frame| &frame.pending)) {
            (State::Evaluate(term, _), _) => self.bodies.get(&term.address()).copied(),
            (_, Some(Pending::Child(node, values, _))) if self.is_direct => node
                .children()
                .get(values.len())
                .filter(|child| ends_in_a_call(child))
                .map(|_| Event::Return),
            _ => None,
        }
    }

    fn describe(&mut self, machine: &Machine, value: &Value) -> String {
        let closure = machine.closure_of(value);
        let name = closure.and_then(|closure| self.functions.get(&closure.lambda.address()));
        let is_continuation = closure
            .is_some_and(|closure| closure.lambda.sort() == Sort::Continuation)
            || value.downcast::<Continuation>().is_some()
            || self.layouts.unfold(machine, value).is_some_and(|own| own.lambda.is_none());
        match name {
            _ if value.downcast::<Halt>().is_some() => term::HALT.to_owned(),
            _ if is_continuation => "#<continuation>".to_owned(),
            Some(name) => format!("#<procedure {}>", self.printer.name(name)),
            None if value.as_opaque().is_some() && value.downcast::<Closure>().is_none() => {
                let tag = value
                    .downcast::<Record>()
                    .and_then(|record| record.fields().into_iter().next());
                tag.as_ref()
                    .and_then(Value::symbol_name)
                    .map_or_else(|| value.brief(), |tag| format!("#<{tag}>"))
            }
            None => self.printer.brief(value),
        }
    }

    fn listed<'a>(
        &mut self,
        machine: &Machine,
        mut all: impl Iterator<Item = (&'a Var, Value)>,
    ) -> Vec<String> {
        let mut shown = Vec::new();
        for (var, value) in all.by_ref().take(MAX_VARIABLES) {
            let value = self.describe(machine, &value);
            shown.push(format!("{} = {value}", self.printer.name(var)));
        }
        shown.extend(
            Some(all.count()).filter(|&more| more > 0).map(|more| format!("… and {more} more")),
        );
        shown
    }

    /// The values that `parts` need of `environment`, but for continuations, which are frames of their own.
    fn needed(
        &mut self,
        machine: &Machine,
        parts: &[&Term],
        environment: &Environment,
        own: &[&Var],
    ) -> Vec<String> {
        let mut free = Vec::new();
        for part in parts {
            free.extend(
                self.free
                    .of(part)
                    .iter()
                    .filter(|var| var.sort == Sort::User && !own.contains(var))
                    .cloned(),
            );
        }
        free.sort();
        free.dedup();
        self.listed(
            machine,
            free.iter().filter_map(|var| Some((var, machine.value_of(var, environment)?))),
        )
    }

    fn sketch(&mut self, term: &Term) -> String {
        self.sketches
            .entry((term.address(), None))
            .or_insert_with(|| self.printer.sketch(term))
            .clone()
    }

    /// Whether the machine is returning a value, and that value or else its expression.
    pub fn focus(&mut self, machine: &Machine) -> (bool, String) {
        match &machine.state {
            State::Evaluate(term, _) => (false, self.sketch(term)),
            State::Return(value) => (true, self.describe(machine, value)),
        }
    }

    /// The variables in scope, the innermost first.
    pub fn environment(&mut self, machine: &Machine) -> Vec<String> {
        machine.environment().map(|own| self.listed(machine, variables_in(own))).unwrap_or_default()
    }

    fn frame(&mut self, machine: &Machine, frame: &Frame) -> Described {
        let Pending::Child(node, values, environment) = &frame.pending else {
            return Described { code: "(resume □)".to_owned(), values: Vec::new() };
        };
        let (children, known) = (
            node.children(),
            Vec::from_iter(values.iter().map(|value| self.describe(machine, value))),
        );
        let part = |((value, words), child): ((&Value, &String), &&Term)| match value.as_opaque() {
            Some(_) if child.children().is_empty() => (*child).clone(),
            Some(_) => term::free(words, NOWHERE),
            None => term::constant(value.clone()),
        };
        // A long run shows many values, and must not keep them all.
        if self.sketches.len() > 100_000 {
            self.sketches.clear();
        }
        let code =
            self.sketches.entry((node.address(), Some(known.clone()))).or_insert_with(|| {
                let parts = values
                    .iter()
                    .zip(&known)
                    .zip(&children)
                    .map(part)
                    .chain([term::free("□", NOWHERE)]);
                self.printer.sketch(&term::rebuild(node, parts.collect()))
            });
        let code = code.clone();
        Described {
            code,
            values: self.needed(
                machine,
                &children[values.len() + 1..],
                environment,
                &node.binders(),
            ),
        }
    }

    /// The continuation that the machine keeps. Each frame has `□` for the value that it awaits.
    pub fn kept(&mut self, machine: &Machine, most: usize) -> Stack {
        let frames =
            std::iter::successors(machine.continuation.0.as_ref(), |frame| frame.next.0.as_ref());
        Stack {
            frames: frames.take(most).map(|frame| self.frame(machine, frame)).collect(),
            depth: machine.depth() as usize,
        }
    }

    /// The continuation that the program itself passes.
    pub fn passed(&mut self, machine: &Machine, most: usize) -> Stack {
        let mut stack = Stack { frames: Vec::new(), depth: 0 };
        let mut next = machine.environment().and_then(|own| self.layouts.current(machine, own));
        while let Some(Passed { lambda, label, fields, below }) = next {
            stack.depth += 1;
            if stack.depth <= most {
                stack.frames.push(match (&lambda, label) {
                    (Some((code, environment)), _) => self.closure(machine, code, environment),
                    (_, label) => Described {
                        code: label.map(|label| self.describe_label(&label)).unwrap_or_default(),
                        values: self.listed(
                            machine,
                            fields.iter().map(|(var, value)| (var, value.clone())),
                        ),
                    },
                });
            }
            next = below.and_then(|below| self.layouts.unfold(machine, &below));
        }
        stack
    }

    /// A check of the stage `tagged` is shown with the continuation that it leads to.
    fn closure(
        &mut self,
        machine: &Machine,
        lambda: &Term,
        environment: &Environment,
    ) -> Described {
        let (mut code, mut values) =
            (self.sketch(lambda), self.needed(machine, &[lambda], environment, &[]));
        let newest = variables_in(environment).next().filter(|_| lambda.sort() == Sort::Label);
        if let Some((var, value)) = newest.filter(|(var, _)| var.sort == Sort::User)
            && let Some(next) = machine.closure_of(&value)
        {
            let sketch = self.sketch(&next.lambda);
            code = format!("{code}, where {} = {sketch}", self.printer.name(var));
            values = self.needed(machine, &[&next.lambda], &next.environment, &[]);
        }
        Described { code, values }
    }

    /// The tag of a record, or the name of the code in a closure.
    fn describe_label(&self, label: &Value) -> String {
        let name =
            label.downcast::<Closure>().and_then(|code| self.functions.get(&code.lambda.address()));
        name.map_or_else(|| label.brief(), |name| self.printer.name(name).to_owned())
    }
}
