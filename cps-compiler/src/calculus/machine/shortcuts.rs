//! Takes several steps of the machine at once where no one watches, and counts them all the same.

use super::ck::{Closure, Frame, Machine, Next, Pending, State, branch_for};
use super::environment::{Environment, Link, Slot};
use crate::calculus::term::{Node, Sort, Term, Var};
use cps_runtime::rt::scheme::Value;
use cps_runtime::rt::scheme::primitives::{Primitive, Purity};
use std::cell::RefCell;
use std::rc::Rc;

/// Steps, and frames beyond the current ones.
struct Cost {
    steps: u64,
    depth: u32,
}

const MAX_SPARE_FRAMES: usize = 64;
const MAX_OPERANDS: usize = 16;

/// Where a run of shortcuts ends.
enum Stop {
    /// In the body of a callee.
    At(Term, Environment),
    Value(Value),
    /// At a term that needs the ordinary step.
    Stuck(Term, Environment),
}

impl Machine {
    /// The value of a constant, a variable, or a small operation that has no effect and does not
    /// fail.
    /// It adds the steps that the machine would take to `cost`, and notes the depth.
    #[inline(always)]
    fn peek(
        &self,
        term: &Node,
        environment: &Environment,
        level: u32,
        cost: &mut Cost,
    ) -> Option<Value> {
        match term {
            Node::Const(value) => Some(value.clone()),
            Node::Var(var) => self.value_of(var, environment),
            _ => self.peek_at_operation(term, environment, level, cost),
        }
    }

    fn peek_at_operation(
        &self,
        term: &Node,
        environment: &Environment,
        level: u32,
        cost: &mut Cost,
    ) -> Option<Value> {
        match term {
            Node::Prim(primitive, operands, _)
                if level < 4 && primitive.purity != Purity::Effect =>
            {
                self.operate(primitive, operands, environment, level, cost)
            }
            _ => None,
        }
    }

    /// Nothing if an operand needs the ordinary step, or the operation fails and so has no effect.
    #[inline(always)]
    fn operate(
        &self,
        primitive: &Primitive,
        operands: &[Term],
        environment: &Environment,
        level: u32,
        cost: &mut Cost,
    ) -> Option<Value> {
        let depth = if operands.is_empty() { 0 } else { level + 1 };
        (cost.steps, cost.depth) = (cost.steps + 2 * operands.len() as u64, cost.depth.max(depth));
        let mut peek = |operand: &Term| self.peek(operand, environment, level + 1, cost);
        let outcome = match operands {
            [only] => (primitive.run)(&[&peek(only)?]),
            [first, second] => (primitive.run)(&[&peek(first)?, &peek(second)?]),
            [first, second, third] => {
                (primitive.run)(&[&peek(first)?, &peek(second)?, &peek(third)?])
            }
            _ => {
                let mut values = [const { Value::VOID }; MAX_OPERANDS];
                for (value, operand) in values.get_mut(..operands.len())?.iter_mut().zip(operands) {
                    *value = peek(operand)?;
                }
                (primitive.run)(&values.each_ref()[..operands.len()])
            }
        };
        outcome.ok()
    }

    /// Like `peek`, for a term whose value is certain to be used. So it may have an effect.
    #[inline(always)]
    fn perform(
        &mut self,
        term: &Term,
        environment: &Environment,
        level: u32,
        cost: &mut Cost,
    ) -> Option<Value> {
        match &**term {
            Node::Prim(primitive, operands, _) => {
                self.operate(primitive, operands, environment, level, cost)
            }
            Node::Set(var, value) => self.perform_assignment(var, value, environment, level, cost),
            Node::Var(var) => {
                self.value_of(var, environment).or_else(|| self.immediate(term, environment))
            }
            _ => self.immediate(term, environment),
        }
    }

    fn perform_assignment(
        &mut self,
        var: &Var,
        value: &Term,
        environment: &Environment,
        level: u32,
        cost: &mut Cost,
    ) -> Option<Value> {
        (cost.steps, cost.depth) = (cost.steps + 2, cost.depth.max(level + 1));
        let value = self.perform(value, environment, level + 1, cost)?;
        self.assign(var, value, environment);
        Some(Value::VOID)
    }

    /// Does what `evaluate` and `pop` would, until `deadline` steps are taken or no shortcut fits.
    pub(super) fn hurry(
        &mut self,
        mut term: Term,
        mut environment: Environment,
        deadline: u64,
    ) -> Next {
        loop {
            (term, environment) = match self.run_to_call(&term, environment) {
                Stop::At(body, inner) => (body, inner),
                Stop::Stuck(term, inner) => return self.evaluate(term, Vec::new(), inner),
                Stop::Value(value) => match self.return_to_primitives(value) {
                    State::Evaluate(operand, inner) => (operand, inner),
                    returning => return Ok(returning),
                },
            };
            if self.statistics.steps >= deadline {
                return Ok(State::Evaluate(term, environment));
            }
            self.statistics.steps += 1;
        }
    }

    /// Builds no frame for an operand that `peek` can give.
    #[inline(always)]
    fn run_to_call(&mut self, mut term: &Term, mut environment: Environment) -> Stop {
        loop {
            let mut cost = Cost { steps: 0, depth: 0 };
            let mut operand = |machine: &mut Machine, operand: &Term| {
                (cost.steps, cost.depth) = (2, 1);
                machine.perform(operand, &environment, 1, &mut cost)
            };
            match &**term {
                Node::If(test, yes, no) => {
                    let Some(test) = operand(self, test) else { break };
                    term = if test.is_true() { yes } else { no };
                }
                Node::Case(key, branches, other) => {
                    let Some(key) = operand(self, key) else { break };
                    term = branch_for(&key, branches, other);
                }
                Node::Let(_, value, _) if matches!(**value, Node::Call(..)) => {
                    self.wait_in(term, &environment);
                    term = value;
                }
                Node::Let(var, value, body) => {
                    let Some(value) = operand(self, value) else { break };
                    (term, environment) = (body, self.bind(environment, var, value));
                }
                Node::Call(callee, arguments, _) => {
                    let mut procedure = None;
                    let Some((parameters, body, home)) =
                        self.function(callee, &environment, &mut procedure)
                    else {
                        break;
                    };
                    let bind = |inner: Environment, (var, argument): (&Var, &Term)| {
                        cost.steps += 2;
                        let value = self.peek(argument, &environment, 1, &mut cost)?;
                        let (pending, slot) =
                            (inner.pending(), Slot::Value(var.clone(), RefCell::new(value)));
                        (var.sort != Sort::Continuation)
                            .then(|| inner.with(slot, pending, &mut self.spare_ribs))
                    };
                    let inner = parameters.iter().zip(arguments).try_fold(home.clone(), bind);
                    let Some(inner) = inner.filter(|_| parameters.len() == arguments.len()) else {
                        break;
                    };
                    self.pay(Cost { steps: cost.steps + 2, depth: cost.depth.max(1) });
                    let body = body.clone();
                    self.spare_ribs.keep(environment);
                    return Stop::At(body, inner);
                }
                Node::Prim(_, operands, _)
                    if operands.first().is_some_and(|first| matches!(**first, Node::Call(..))) =>
                {
                    self.wait_in(term, &environment);
                    term = &operands[0];
                }
                _ => {
                    let Some(value) = self.perform(term, &environment, 0, &mut cost) else { break };
                    self.pay(cost);
                    self.spare_ribs.keep(environment);
                    return Stop::Value(value);
                }
            }
            self.pay(Cost { steps: cost.steps + 1, ..cost });
        }
        Stop::Stuck(term.clone(), environment)
    }

    /// Pushes a frame for `term`, and takes a spare one if it can.
    fn wait_in(&mut self, term: &Term, environment: &Environment) {
        let mut spare = self.spare.pop();
        let Some(Frame { pending: Pending::Child(own, _, scope), depth, next }) =
            spare.as_mut().and_then(Rc::get_mut)
        else {
            return self.push(Pending::Child(term.clone(), Vec::new(), environment.clone()));
        };
        (*own, *scope, *depth) = (term.clone(), environment.clone(), self.depth() + 1);
        next.0 = self.continuation.0.take();
        self.continuation.0 = spare;
    }

    /// Gives `value` to the primitives with two operands that wait for it, in frames that no
    /// captured continuation shares.
    #[inline(always)]
    fn return_to_primitives(&mut self, mut value: Value) -> State {
        while let Some(Frame { pending: Pending::Child(term, values, scope), depth, next }) =
            self.continuation.0.as_mut().and_then(Rc::get_mut)
            && let Node::Prim(primitive, operands, _) = &**term
            && let ([_, second], false) = (&operands[..], primitive.purity == Purity::Effect)
        {
            let Some(first) = values.first() else {
                values.push(value);
                self.statistics.steps += 1;
                self.statistics.peak_depth = self.statistics.peak_depth.max(*depth);
                return State::Evaluate(second.clone(), scope.clone());
            };
            // The ordinary step reports a failure.
            let Ok(result) = (primitive.run)(&[first, &value]) else { break };
            values.clear();
            (value, *scope) = (result, Link(None));
            let rest = next.0.take();
            self.leave_frame(rest);
        }
        self.return_to_let(value)
    }

    /// The same for a `let` that waits for the value.
    #[inline(always)]
    fn return_to_let(&mut self, value: Value) -> State {
        let Some(Frame { pending: Pending::Child(term, _, scope), next, .. }) =
            self.continuation.0.as_mut().and_then(Rc::get_mut)
        else {
            return State::Return(value);
        };
        let Node::Let(var, _, body) = &**term else { return State::Return(value) };
        let (var, body, scope, rest) =
            (var.clone(), body.clone(), Link(scope.0.take()), next.0.take());
        self.leave_frame(rest);
        State::Evaluate(body, self.bind(scope, &var, value))
    }

    /// Takes the step that pops the top frame, below which lies `rest`.
    #[inline(always)]
    fn leave_frame(&mut self, rest: Option<Rc<Frame>>) {
        let used = std::mem::replace(&mut self.continuation.0, rest);
        self.spare.extend(used.filter(|_| self.spare.len() < MAX_SPARE_FRAMES));
        self.statistics.steps += 1;
    }

    fn pay(&mut self, cost: Cost) {
        self.statistics.steps += cost.steps;
        self.note_depth(self.depth() + cost.depth);
    }

    /// The parameters, body and environment of the function that `callee` names. If that is the value
    /// of a variable, `procedure` keeps it.
    fn function<'a>(
        &self,
        callee: &Node,
        environment: &'a Environment,
        procedure: &'a mut Option<Value>,
    ) -> Option<(&'a [Var], &'a Term, &'a Environment)> {
        let Node::Var(name) = callee else { return None };
        let (depth, index) = self.addresses.of(name);
        let home = environment.at(depth);
        let (lambda, home) = match &home.0.as_ref()?.slot {
            Slot::Functions(group) => {
                let Node::Letrec(functions, _) = &**group else { return None };
                (&functions[index as usize].1, home)
            }
            Slot::Value(_, value) => {
                let closure: &Closure = procedure.insert(value.borrow().clone()).downcast()?;
                (&closure.lambda, &closure.environment)
            }
        };
        if let Node::Lambda(_, parameters, body) = &**lambda {
            Some((parameters, body, home))
        } else {
            None
        }
    }
}
