//! The states of the machine, and its step.

use super::environment::{Addresses, Environment, Link, Slot, SpareRibs};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::read::refused;
use crate::calculus::records::{self, HANDLER, Record};
use crate::calculus::term::{Capture, HALT, Node, Sort, Span, Term, Var};
use cps_runtime::rt::scheme::primitives::{Fault, Purity};
use cps_runtime::rt::scheme::{Opaque, Value};
use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

/// How far a run goes between two looks at its limits. A few steps can make a very large vector.
const UNCHECKED_STEPS: u64 = 64;

pub struct Closure {
    pub(super) lambda: Term,
    pub(super) environment: Environment,
}

impl Opaque for Closure {
    fn is_lambda(&self) -> bool {
        true
    }

    fn is_same(&self, other: &dyn Any) -> bool {
        let address = |closure: &Closure| {
            (closure.lambda.address(), closure.environment.0.as_ref().map(Rc::as_ptr))
        };
        other.downcast_ref().is_some_and(|other| address(self) == address(other))
    }
}

/// A continuation of the stage `partitioned`: a place on the recovered stack.
pub(super) struct Stacked(pub usize);

pub(super) struct Halt;

impl Opaque for Stacked {}

impl Opaque for Halt {}

impl Opaque for Continuation {}

pub(super) type Continuation = Link<Frame>;

#[derive(Clone)]
pub enum Pending {
    /// The node waits for its next child, and has the values of those before.
    Child(Term, Vec<Value>, Environment),
    /// A resuming handler is running, and sees only the handlers of this continuation.
    Outside(Continuation),
}

#[derive(Clone)]
pub struct Frame {
    pub(super) pending: Pending,
    pub(super) depth: u32,
    pub(super) next: Continuation,
}

pub enum State {
    Evaluate(Term, Environment),
    Return(Value),
}

#[derive(Default)]
pub struct Limits<'a> {
    pub steps: Option<u64>,
    /// Is asked now and then, and may give a reason to stop.
    pub memory: Option<&'a dyn Fn() -> Option<String>>,
}

#[derive(Default, Clone, Copy)]
pub struct Statistics {
    pub steps: u64,
    /// The most frames that the continuation had, whether the machine or the program kept them.
    pub peak_depth: u32,
}

pub struct Machine {
    pub(super) addresses: Addresses,
    pub state: State,
    pub continuation: Continuation,
    /// Creating a continuation pushes it here, and invoking it pops back to it.
    pub(super) recovered: Option<Vec<Value>>,
    is_traced: bool,
    /// Whether operands that call nothing are part of the step that uses them.
    pub(super) is_frameless: bool,
    /// Frames that nothing else holds, to be used again.
    pub(super) spare: Vec<Rc<Frame>>,
    pub(super) spare_ribs: SpareRibs,
    pub statistics: Statistics,
}

pub(super) type Next = Result<State, Diagnostic>;

/// The children that a node evaluates before it does anything itself.
fn operand(node: &Node, index: usize) -> Option<&Term> {
    match (node, index) {
        (
            Node::Call(first, ..)
            | Node::If(first, ..)
            | Node::Let(_, first, _)
            | Node::Set(_, first),
            0,
        ) => Some(first),
        (Node::Case(first, ..) | Node::Raise(first, ..) | Node::Try(first, _), 0)
        | (Node::Raise(_, first, ..), 1) => Some(first),
        (Node::Call(_, arguments, _), _) => arguments.get(index - 1),
        (Node::Prim(_, operands, _), _) => operands.get(index),
        _ => None,
    }
}

pub(super) fn branch_for<'a>(
    key: &Value,
    branches: &'a [(Value, Term)],
    other: &'a Term,
) -> &'a Term {
    branches.iter().find(|(own, _)| own.is(key, true)).map_or(other, |(_, body)| body)
}

impl Machine {
    pub fn new(program: &Term, recovers_stack: bool) -> Self {
        HANDLER.set(Value::VOID);
        let state = State::Evaluate(program.clone(), Link(None));
        let recovered = recovers_stack.then(Vec::new);
        Machine {
            addresses: Addresses::new(program),
            state,
            continuation: Link(None),
            recovered,
            is_traced: false,
            is_frameless: false,
            spare: Vec::new(),
            spare_ribs: SpareRibs::default(),
            statistics: Statistics::default(),
        }
    }

    /// Shows each state to `observer`, if there is one, for as long as that asks for more.
    pub fn run(
        &mut self,
        limits: &Limits<'_>,
        mut observer: Option<&mut dyn FnMut(&Machine) -> bool>,
    ) -> Result<Value, Diagnostic> {
        let is_traced = observer.is_some();
        let mut next_check = 0;
        loop {
            observer.take_if(|observe| !observe(self));
            if let Some(value) = self.result() {
                return Ok(value.clone());
            }
            if let Some(limit) = limits.steps.filter(|&limit| self.statistics.steps >= limit) {
                return fail((0, 0), format!("stopped after {limit} steps"));
            }
            if self.statistics.steps >= next_check {
                if let Some(reason) = limits.memory.and_then(|check| check()) {
                    return fail((0, 0), reason);
                }
                next_check =
                    limits.steps.unwrap_or(u64::MAX).min(self.statistics.steps + UNCHECKED_STEPS);
            }
            self.advance((!is_traced).then_some(next_check))?;
        }
    }

    pub fn result(&self) -> Option<&Value> {
        if let (State::Return(value), None) = (&self.state, &self.continuation.0) {
            Some(value)
        } else {
            None
        }
    }

    /// Takes one step. With a `deadline` it may take many, and go a little past that count. After an
    /// error the machine has no state that could go on.
    #[inline]
    pub fn advance(&mut self, deadline: Option<u64>) -> Result<(), Diagnostic> {
        let deadline = deadline.filter(|_| !self.is_frameless);
        (self.is_traced, self.statistics.steps) = (deadline.is_none(), self.statistics.steps + 1);
        self.state =
            match (std::mem::replace(&mut self.state, State::Return(Value::VOID)), deadline) {
                (State::Evaluate(term, environment), None) => {
                    self.evaluate(term, Vec::new(), environment)?
                }
                (State::Evaluate(term, environment), Some(deadline)) => {
                    self.hurry(term, environment, deadline)?
                }
                (State::Return(value), _) => self.pop(value)?,
            };
        Ok(())
    }

    /// That of the expression at hand, or else of the frame that waits for the value.
    pub(super) fn environment(&self) -> Option<&Environment> {
        match (&self.state, self.continuation.0.as_ref().map(|frame| &frame.pending)) {
            (State::Evaluate(_, environment), _) | (_, Some(Pending::Child(.., environment))) => {
                Some(environment)
            }
            _ => None,
        }
    }

    /// Nothing for a function of a `letrec`.
    #[inline(always)]
    pub(super) fn value_of(&self, var: &Var, environment: &Environment) -> Option<Value> {
        match &self.addresses.home(var, environment).0.as_ref()?.slot {
            Slot::Value(_, value) => Some(value.borrow().clone()),
            Slot::Functions(_) => None,
        }
    }

    pub(super) fn closure_of<'a>(&'a self, value: &'a Value) -> Option<&'a Closure> {
        let stacked =
            value.downcast::<Stacked>().and_then(|place| self.recovered.as_ref()?.get(place.0));
        stacked.unwrap_or(value).downcast()
    }

    pub fn depth(&self) -> u32 {
        self.continuation.0.as_ref().map_or(0, |frame| frame.depth)
    }

    pub(super) fn note_depth(&mut self, depth: u32) {
        self.statistics.peak_depth = self.statistics.peak_depth.max(depth);
    }

    pub(super) fn push(&mut self, pending: Pending) {
        let (depth, next) = (self.depth() + 1, Link(self.continuation.0.take()));
        self.continuation = Link(Some(Rc::new(Frame { pending, depth, next })));
    }

    fn pop(&mut self, value: Value) -> Next {
        let Some(Frame { pending, next, .. }) = self.continuation.0.take().map(Rc::unwrap_or_clone)
        else {
            return Ok(State::Return(value));
        };
        self.continuation = next;
        let Pending::Child(term, mut values, environment) = pending else {
            return Ok(State::Return(value));
        };
        values.push(value);
        self.evaluate(term, values, environment)
    }

    fn frames_in(&self, continuation: &Value) -> u32 {
        let closed =
            continuation.downcast::<Closure>().map(|closure| closure.environment.pending() + 1);
        let stacked = continuation.downcast::<Stacked>().map(|place| place.0 as u32 + 1);
        closed
            .or(stacked)
            .or(continuation.downcast::<Record>().map(|record| record.depth))
            .unwrap_or(0)
    }

    pub(super) fn bind(
        &mut self,
        environment: Environment,
        var: &Var,
        value: Value,
    ) -> Environment {
        if !self.addresses.has_rib(var) {
            return environment;
        }
        let pending = if var.sort == Sort::Continuation {
            self.frames_in(&value)
        } else {
            environment.pending()
        };
        self.note_depth(pending);
        let slot = Slot::Value(var.clone(), RefCell::new(value));
        let inner = environment.with(slot, pending, &mut self.spare_ribs);
        self.addresses.note(&inner);
        inner
    }

    pub(super) fn assign(&mut self, var: &Var, value: Value, environment: &Environment) {
        if var.sort == Sort::Continuation {
            self.note_depth(self.frames_in(&value));
        }
        let rib = self.addresses.home(var, environment).0.as_ref();
        if let Some(Slot::Value(_, place)) = rib.map(|rib| &rib.slot) {
            place.replace(value);
        }
    }

    /// The value of a term that takes no step of its own.
    pub(super) fn immediate(&mut self, term: &Term, environment: &Environment) -> Option<Value> {
        Some(match &**term {
            Node::Const(value) => value.clone(),
            Node::Free(name, _) if name == HALT => Value::opaque(Halt),
            Node::Var(var) => {
                let (depth, index) = self.addresses.of(var);
                let own = environment.at(depth);
                match &own.0.as_ref()?.slot {
                    Slot::Value(_, value) => value.borrow().clone(),
                    Slot::Functions(group) => {
                        let Node::Letrec(functions, _) = &**group else { return None };
                        Value::opaque(Closure {
                            lambda: functions[index as usize].1.clone(),
                            environment: own.clone(),
                        })
                    }
                }
            }
            Node::Lambda(sort, ..) => {
                let closure = Value::opaque(Closure {
                    lambda: term.clone(),
                    environment: environment.clone(),
                });
                let Some(stack) = self.recovered.as_mut().filter(|_| *sort == Sort::Continuation)
                else {
                    return Some(closure);
                };
                stack.push(closure);
                Value::opaque(Stacked(stack.len() - 1))
            }
            _ => return None,
        })
    }

    /// The value of an atom, or of an operation on such that has no effect and does not fail.
    fn simple(&mut self, term: &Term, environment: &Environment) -> Option<Value> {
        match &**term {
            Node::Prim(primitive, operands, _) if primitive.purity != Purity::Effect => {
                let values = operands.iter().map(|operand| self.simple(operand, environment));
                (primitive.run)(&Vec::from_iter(&values.collect::<Option<Vec<_>>>()?)).ok()
            }
            _ => self.immediate(term, environment),
        }
    }

    /// Goes on with `term`, of whose operands the first have `values`.
    pub(super) fn evaluate(
        &mut self,
        term: Term,
        mut values: Vec<Value>,
        environment: Environment,
    ) -> Next {
        while let Some(next) = operand(&term, values.len()).cloned() {
            if let Some(value) =
                self.is_frameless.then(|| self.simple(&next, &environment)).flatten()
            {
                values.push(value);
                continue;
            }
            self.note_depth(self.depth() + 1);
            let is_quick = !self.is_traced && !matches!(*term, Node::Try(..));
            let Some(value) = is_quick.then(|| self.immediate(&next, &environment)).flatten()
            else {
                self.push(Pending::Child(term, values, environment.clone()));
                return Ok(State::Evaluate(next, environment));
            };
            self.statistics.steps += 2;
            values.push(value);
        }
        Ok(match &*term {
            Node::Call(.., at) => return self.apply(values, *at),
            Node::Prim(primitive, _, at) => {
                let outcome = match &values[..] {
                    [first, second] => (primitive.run)(&[first, second]),
                    all => (primitive.run)(&all.iter().collect::<Vec<_>>()),
                };

                match outcome.map_err(|fault| *fault) {
                    Ok(value) => State::Return(value),
                    Err(Fault::Raised(name)) => {
                        return self.raise(&Value::symbol(name), 0.into(), false, *at);
                    }
                    Err(fault) => return fail(*at, fault.message(primitive.name)),
                }
            }
            Node::If(_, yes, no) => {
                State::Evaluate(if values[0].is_true() { yes } else { no }.clone(), environment)
            }
            Node::Case(_, branches, other) => {
                State::Evaluate(branch_for(&values[0], branches, other).clone(), environment)
            }
            Node::Let(var, _, body) => {
                State::Evaluate(body.clone(), self.bind(environment, var, values.remove(0)))
            }
            Node::Letrec(_, body) => State::Evaluate(
                body.clone(),
                environment.clone().with(
                    Slot::Functions(term.clone()),
                    environment.pending(),
                    &mut self.spare_ribs,
                ),
            ),
            Node::Set(var, _) => {
                self.assign(var, values.remove(0), &environment);
                State::Return(Value::VOID)
            }
            Node::Letcc(capture, k, body) => {
                let captured = if *capture == Capture::Control {
                    Link(self.continuation.0.take())
                } else {
                    self.continuation.clone()
                };
                State::Evaluate(body.clone(), self.bind(environment, k, Value::opaque(captured)))
            }
            Node::Raise(.., resumes, at) => {
                return self.raise(&values[0], values[1].clone(), *resumes, *at);
            }
            Node::Try(..) => State::Return(values.remove(0)),
            Node::Free(name, at) if name != HALT => {
                return fail(*at, refused::unbound(name));
            }
            _ => State::Return(self.immediate(&term, &environment).unwrap_or(Value::VOID)),
        })
    }

    /// `values` are the procedure and its arguments.
    fn apply(&mut self, mut values: Vec<Value>, at: Span) -> Next {
        let mut callee = values.remove(0);
        if let (Some(Stacked(place)), Some(stack)) = (callee.downcast(), &mut self.recovered) {
            let Some(frame) = stack.drain((*place).min(stack.len())..).next() else {
                return fail(at, "this continuation has left the stack");
            };
            callee = frame;
        }
        match (
            callee.downcast::<Closure>().map(|closure| (&*closure.lambda, &closure.environment)),
            callee.downcast::<Continuation>(),
        ) {
            (Some((Node::Lambda(_, parameters, body), environment)), _)
                if parameters.len() == values.len() =>
            {
                let bind = |environment, (var, value)| self.bind(environment, var, value);
                Ok(State::Evaluate(
                    body.clone(),
                    parameters.iter().zip(values).fold(environment.clone(), bind),
                ))
            }
            (_, continuation)
                if values.len() == 1
                    && (continuation.is_some() || callee.downcast::<Halt>().is_some()) =>
            {
                self.continuation = continuation.cloned().unwrap_or(Link(None));
                Ok(State::Return(values.remove(0)))
            }
            _ => fail(
                at,
                cps_runtime::rt::scheme::cannot_call(&callee, values.len(), (0, 0)).message(),
            ),
        }
    }

    fn raise(&mut self, name: &Value, value: Value, resumes: bool, at: Span) -> Next {
        let mut searched = self.continuation.clone();
        while let Some(frame) = searched.0.clone() {
            searched = frame.next.clone();
            match &frame.pending {
                Pending::Outside(outer) => searched = outer.clone(),
                Pending::Child(term, _, environment) => {
                    let Node::Try(_, handler) = &**term else { continue };
                    if handler.resumes == resumes
                        && handler.name.as_ref().is_none_or(|own| own == name)
                    {
                        if resumes {
                            self.push(Pending::Outside(searched))
                        } else {
                            self.continuation = searched
                        }
                        return Ok(State::Evaluate(
                            handler.body.clone(),
                            self.bind(environment.clone(), &handler.parameter, value),
                        ));
                    }
                }
            }
        }
        let handler = HANDLER.with_borrow(Value::clone);
        let exception = Value::from(name.to_string());
        self.continuation = Link(None);
        match records::select(&[&0.into(), &handler]) {
            Ok(code) => self.apply(vec![code, handler, exception], at),
            _ if handler != Value::VOID => self.apply(vec![handler, exception], at),
            _ => fail(at, format!("unhandled exception {name} {}", value.brief())),
        }
    }
}
