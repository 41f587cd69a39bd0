//! Takes several steps of the machine at once where no one watches, and counts them all the same.

use super::ck::{Machine, Next, Pending, State};
use super::environment::{Environment, Slot};
use crate::calculus::term::{Node, Sort, Term, Var};
use cps_runtime::rt::scheme::{Value, primitives::Purity};
use std::cell::RefCell;

/// Steps, and frames beyond the current ones.
struct Cost {
    steps: u64,
    depth: u32,
}

impl Machine {
    /// The value of a constant, a variable, or a small operation that has no effect and does not
    /// fail.
    /// It adds the steps that the machine would take to `cost`, and notes the depth.
    fn peek(
        &self,
        term: &Node,
        environment: &Environment,
        level: u32,
        cost: &mut Cost,
    ) -> Option<Value> {
        match term {
            Node::Const(value) => Some(value.clone()),
            Node::Var(var) => match &environment.at(self.addresses.of(var).0).0.as_ref()?.slot {
                Slot::Value(_, value) => Some(value.borrow().clone()),
                Slot::Functions(_) => None,
            },
            Node::Prim(primitive, operands, _)
                if level < 4 && primitive.purity != Purity::Effect =>
            {
                (cost.steps, cost.depth) =
                    (cost.steps + 2 * operands.len() as u64, cost.depth.max(level + 1));
                let mut peek = |operand: &Term| self.peek(operand, environment, level + 1, cost);
                match &operands[..] {
                    [only] => (primitive.run)(&[&peek(only)?]).ok(),
                    [first, second] => (primitive.run)(&[&peek(first)?, &peek(second)?]).ok(),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Does what `evaluate` would, over several steps that no one watches, and builds no frame for
    /// an operand that `peek` can give. It stops at each call, so that the limits are checked.
    pub(super) fn hurry(&mut self, mut term: &Term, mut environment: Environment) -> Next {
        loop {
            let mut cost = Cost { steps: 0, depth: 0 };
            let mut operand = |operand: &Term| {
                (cost.steps, cost.depth) = (cost.steps + 2, cost.depth.max(1));
                self.peek(operand, &environment, 1, &mut cost)
            };
            match &**term {
                Node::If(test, yes, no) => {
                    let Some(test) = operand(test) else { break };
                    term = if test.is_true() { yes } else { no };
                }
                Node::Let(var, value, body) => {
                    let Some(value) = operand(value) else { break };
                    (term, environment) = (body, self.bind(environment, var, value));
                }
                Node::Call(callee, arguments, _) => {
                    let Some((parameters, body, home)) =
                        self.named_function(callee, &environment).filter(|(own, ..)| {
                            own.len() == arguments.len()
                                && own.iter().all(|var| var.sort != Sort::Continuation)
                        })
                    else {
                        break;
                    };
                    let bind = |inner: Environment, (var, argument): (&Var, &Term)| {
                        let pending = inner.pending();
                        Some(inner.with(
                            Slot::Value(var.clone(), RefCell::new(operand(argument)?)),
                            pending,
                        ))
                    };
                    let Some(inner) = parameters.iter().zip(arguments).try_fold(home.clone(), bind)
                    else {
                        break;
                    };
                    self.pay(Cost { steps: cost.steps + 2, depth: cost.depth.max(1) });
                    return Ok(State::Evaluate(body.clone(), inner));
                }
                Node::Prim(_, operands, _)
                    if operands.first().is_some_and(|first| matches!(**first, Node::Call(..))) =>
                {
                    self.push(Pending::Child(term.clone(), Vec::new(), environment.clone()));
                    term = &operands[0];
                }
                other => {
                    let Some(value) = self.peek(other, &environment, 0, &mut cost) else { break };
                    self.pay(cost);
                    return Ok(State::Return(value));
                }
            }
            self.pay(Cost { steps: cost.steps + 1, ..cost });
        }
        self.evaluate(term.clone(), Vec::new(), environment)
    }

    fn pay(&mut self, cost: Cost) {
        self.statistics.steps += cost.steps;
        self.note_depth(self.depth() + cost.depth);
    }

    /// The parameters, body and environment of the function of a `letrec` that `callee` names.
    fn named_function<'a>(
        &self,
        callee: &Node,
        environment: &'a Environment,
    ) -> Option<(&'a [Var], &'a Term, &'a Environment)> {
        let Node::Var(name) = callee else { return None };
        let (depth, index) = self.addresses.of(name);
        let home = environment.at(depth);
        let Slot::Functions(group) = &home.0.as_ref()?.slot else { return None };
        let Node::Letrec(functions, _) = &**group else { return None };
        if let Node::Lambda(_, parameters, body) = &*functions[index as usize].1 {
            Some((parameters, body, home))
        } else {
            None
        }
    }
}
