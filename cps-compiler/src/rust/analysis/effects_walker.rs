//! Works out the `Effects` of call-free code, by following it in the order in which it runs.
//!
//! ```text
//! if c { drop(a) } b += 1;    =>    reads `c`, `a` and `b`; may move `a`; changes `b`
//! ```

use super::effects::{Effects, Exposure, Loan, MOVED, MayMove, Taking, UNTOUCHED, raise};
use super::uses::{Breakable, Flow, Walker, merge};
use crate::names::is_listed;
use crate::rust::syntax::{
    Opened, Role, block_expr, contains, exprs, is_place, macros, methods, walk::make_expression,
};
use crate::rust::tree::evaluation::{self, operands};
use crate::rust::tree::{Var, Variables, patterns, tags::untagged};
use std::collections::BTreeMap;
use syn::{Block, Expr, Stmt};

/// The functions of the runtime whose results do not borrow from the references that they are
/// given.
const ONLY_LOOK: &[&str] = &[
    "next", "next_inner", "next_of_either", "at_least", "at_least_in", "argument",
    "unless_in_place",
];

impl Effects {
    pub fn of(variables: &Variables, walk: impl FnOnce(&mut Walker<'_>)) -> Effects {
        let (effects, flow) = (Effects::default(), Some(BTreeMap::new()));
        let mut walker =
            Walker { variables, effects, flow, breakables: Vec::new(), fleeting: false };
        walk(&mut walker);
        Effects {
            diverges: walker.flow.is_none(),
            changes: walker.flow.unwrap_or_default(),
            ..walker.effects
        }
    }

    pub fn of_value(variables: &Variables, expr: &Expr) -> Effects {
        Effects::of(variables, |walker| walker.value(&mut expr.clone()))
    }
}

impl Walker<'_> {
    pub fn local(&mut self, local: &mut syn::Local) {
        let Some(init) = &mut local.init else { return };
        let mut place = None;
        self.with_fleeting(false, |this| place = this.place(&mut init.expr));
        if let Some((_, otherwise)) = &mut init.diverge {
            let (before, takings) = (self.flow.clone(), self.effects.takings.len());
            self.value(otherwise);
            self.effects.takings.truncate(takings);
            self.flow = before;
        }
        self.matched(&init.expr, place, &local.pat);
    }

    fn block(&mut self, block: &mut Block) {
        for statement in &mut block.stmts {
            match make_expression(statement) {
                Stmt::Local(local) => self.local(local),
                Stmt::Expr(expr, _) => self.value(expr),
                _ => {}
            }
        }
    }

    /// Walks a condition, and gives the flow on which it is false.
    pub fn condition(&mut self, condition: &mut Expr) -> Flow {
        match condition {
            Expr::Binary(both) if matches!(both.op, syn::BinOp::And(_)) => {
                let first = self.condition(&mut both.left);
                merge(first, self.condition(&mut both.right))
            }
            Expr::Let(test) => {
                let place = self.place(&mut test.expr);
                let (failed, takings) = (self.flow.clone(), self.effects.takings.len());
                self.matched(&test.expr, place, &test.pat);
                self.effects.takings.truncate(takings);
                failed
            }
            _ => {
                self.with_fleeting(true, |this| this.value(condition));
                self.flow.clone()
            }
        }
    }

    /// Walks a condition that may not be reached.
    pub fn perhaps(&mut self, condition: &mut Expr) {
        let skipped = self.flow.clone();
        let failed = self.condition(condition);
        self.flow = merge(merge(skipped, failed), self.flow.take());
    }

    fn breakable(
        &mut self,
        label: Option<&syn::Label>,
        is_loop: bool,
        walk: impl FnOnce(&mut Self) -> Flow,
    ) {
        self.breakables.push(Breakable {
            label: label.map(|label| label.name.clone()),
            is_loop,
            left: None,
            continued: None,
        });
        let ended = walk(self);
        let Some(Breakable { left, continued, .. }) = self.breakables.pop() else { return };
        let (around, exits) = (merge(self.flow.take(), continued), merge(ended, left));
        // What one round does can precede any exit, unless the way to that exit changes the
        // variable again.
        self.flow = exits.map(|mut exits| {
            for (&var, &change) in around.iter().flatten().filter(|_| is_loop) {
                let exit = exits.entry(var).or_insert(UNTOUCHED);
                *exit |= if *exit & UNTOUCHED != 0 { change } else { 0 };
            }
            exits
        });
    }

    fn leave(&mut self, label: Option<&syn::Lifetime>, continues: bool) {
        let flow = self.flow.take();
        let fits = |target: &&mut Breakable| {
            if label.is_some() { target.label.as_ref() == label } else { target.is_loop }
        };
        if let Some(target) = self.breakables.iter_mut().rev().find(fits) {
            let slot = if continues { &mut target.continued } else { &mut target.left };
            *slot = merge(slot.take(), flow);
        }
    }

    fn closure(&mut self, code: &mut Expr, by_move: bool) {
        let inner = Effects::of(self.variables, |walker| walker.value(code));
        self.effects.exposures.extend(&inner.exposures);
        let own = |(var, taking): &&(Var, Taking)| {
            matches!(taking, Taking::Method(..)) && !inner.by_value.contains(var)
        };
        self.effects.takings.extend(inner.takings.iter().filter(|_| !by_move).filter(own).cloned());
        for var in Var::all_in(code) {
            self.read(var);
            let only_whole = !contains(code, |expr| {
                patterns::looks_into(expr, var)
                    || (matches!(expr, Expr::Field(_) | Expr::Unary(_))
                        && exprs::projected(expr).and_then(Var::of) == Some(var))
            });
            if inner.by_value.contains(&var) || (by_move && only_whole) {
                self.effects.by_value.insert(var);
                self.change(var, MOVED);
            } else {
                self.may_move(var, MayMove::UnlessPlain, only_whole);
            }
            if !by_move {
                self.lend(var, Loan::Whole);
                self.effects.mutated.extend(inner.mutated.contains(&var).then_some(var));
            }
        }
    }

    pub fn value(&mut self, expr: &mut Expr) {
        if is_place(expr) {
            return self.take(expr);
        }
        let tag = self.variables.tags.of_call(expr);
        if exprs::runtime_callee(expr).is_some_and(|name| is_listed(&name, ONLY_LOOK)) {
            let mut look = |this: &mut Self| {
                for (iterator, _) in operands(expr) {
                    match iterator {
                        Expr::Reference(to) => {
                            this.borrow(&mut to.expr, to.mutability.is_some(), Exposure::Next)
                        }
                        other => this.value(other),
                    }
                }
            };
            return self.with_fleeting(true, &mut look);
        }
        match expr {
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
                self.value(expr)
            }
            Expr::Block(syn::ExprBlock { label: label @ Some(_), block, .. }) => {
                self.breakable(label.as_ref(), false, |this| {
                    this.block(block);
                    this.flow.take()
                });
            }
            Expr::Block(syn::ExprBlock { block, .. })
            | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => self.block(block),
            Expr::If(branch) => {
                let failed = self.condition(&mut branch.cond);
                self.branch(&mut block_expr(branch.then_branch.clone()));
                let then = std::mem::replace(&mut self.flow, failed);
                branch.else_branch.iter_mut().for_each(|(_, otherwise)| self.branch(otherwise));
                self.flow = merge(then, self.flow.take());
            }
            Expr::Match(branch) => {
                let place = self.place(&mut branch.expr);
                let (mut before, mut after) = (self.flow.take(), None);
                for arm in &mut branch.arms {
                    self.flow = before.clone();
                    if let Some((_, guard)) = &mut arm.guard {
                        before = merge(before, self.condition(guard));
                    }
                    let takings = self.effects.takings.len();
                    self.matched(&branch.expr, place, &arm.pat);
                    // Only a `let` is sure to go on with what its pattern took.
                    self.effects.takings.truncate(takings);
                    self.branch(&mut arm.body);
                    after = merge(after, self.flow.take());
                }
                self.flow = after;
            }
            Expr::Loop(repeat) => self.breakable(repeat.label.as_ref(), true, |this| {
                this.block(&mut repeat.body);
                None
            }),
            Expr::While(repeat) => self.breakable(repeat.label.as_ref(), true, |this| {
                let ended = this.condition(&mut repeat.cond);
                this.block(&mut repeat.body);
                ended
            }),
            Expr::ForLoop(repeat) => {
                self.value(&mut repeat.expr);
                self.breakable(repeat.label.as_ref(), true, |this| {
                    let ended = this.flow.clone();
                    this.block(&mut repeat.body);
                    ended
                });
            }
            Expr::Break(exit) => {
                exit.expr.iter_mut().for_each(|value| self.value(value));
                self.leave(exit.label.as_ref(), false);
            }
            Expr::Continue(exit) => self.leave(exit.label.as_ref(), true),
            Expr::Return(exit) => {
                exit.expr
                    .iter_mut()
                    .for_each(|value| self.with_fleeting(true, |this| this.value(value)));
                self.flow = None;
            }
            Expr::Assign(assign) => {
                self.with_fleeting(false, |this| this.value(&mut assign.right));
                self.assign(&mut assign.left);
            }
            Expr::Binary(binary) if exprs::is_lazy(&binary.op) => {
                let skipped = self.condition(&mut binary.left);
                let skipped = merge(skipped, self.flow.clone());
                self.condition(&mut binary.right);
                self.flow = merge(skipped, self.flow.take());
            }
            Expr::Binary(binary) if exprs::is_compound_assignment(&binary.op) => {
                self.value(&mut binary.right);
                let place = self.place(&mut binary.left);
                place
                    .iter()
                    .for_each(|&(var, _)| self.expose(var, &binary.left, Exposure::Operand));
                self.effects.mutated.extend(place.map(|(var, _)| var));
            }
            Expr::Binary(binary) if exprs::is_comparison(&binary.op) => {
                self.with_fleeting(true, |this| {
                    this.borrow(&mut binary.left, false, Exposure::Operand);
                    this.borrow(&mut binary.right, false, Exposure::Operand);
                })
            }
            Expr::Reference(reference) => {
                self.borrow(&mut reference.expr, reference.mutability.is_some(), Exposure::Whole)
            }
            Expr::Closure(closure) => self.closure(&mut closure.body, closure.capture.is_some()),
            Expr::Async(task) => {
                self.closure(&mut block_expr(task.block.clone()), task.capture.is_some())
            }
            Expr::Let(_) => drop(self.condition(expr)),
            Expr::Macro(call) if !macros::is_inert(&call.mac) => {
                for var in Var::all_in(call) {
                    self.read(var);
                    self.may_move(var, MayMove::UnlessPlain, false);
                    self.effects.mutated.insert(var);
                    raise(&mut self.effects.loans, var, Loan::Whole);
                    self.effects.exposures.insert((var, Exposure::Whole));
                }
            }
            Expr::MethodCall(call) => {
                let method = untagged(&call.method).to_string();
                self.receiver(&mut call.receiver, &method, tag);
                for argument in &mut call.args {
                    match (Var::of(&call.receiver).filter(|_| methods::looks_up(&method)), argument)
                    {
                        (Some(table), Expr::Reference(key)) if key.mutability.is_none() => {
                            self.with_fleeting(true, |this| {
                                this.borrow(&mut key.expr, false, Exposure::KeyOf(table))
                            });
                        }
                        (_, argument) => self.with_fleeting(false, |this| this.value(argument)),
                    }
                }
            }
            Expr::Struct(literal) => {
                literal.fields.iter_mut().for_each(|field| self.value(&mut field.expr));
                if let Some((var, true)) = literal.rest.as_mut().and_then(|base| self.place(base)) {
                    self.may_move(var, MayMove::UnlessPlain, false);
                }
            }
            _ => self.strict(expr),
        }
    }

    fn strict(&mut self, expr: &mut Expr) {
        let opened = if let Expr::Call(call) = expr { Opened::of(call) } else { None };
        // A function can store one argument in another, wherever its result goes.
        let fleeting =
            opened.as_ref().map_or(self.fleeting && !matches!(expr, Expr::Call(_)), |opened| {
                opened.name != "vec" && opened.name != "format_args"
            });
        if let Expr::Call(call) = expr
            && let Some(var) = Var::of(&call.func)
        {
            self.effects.takings.push((var, Taking::Call((*call.func).clone(), call.args.len())));
        }
        let mut skipped = opened
            .as_ref()
            .filter(|opened| opened.name.starts_with("debug_"))
            .and(self.flow.clone());
        for (index, (operand, role)) in operands(expr).into_iter().enumerate() {
            // A message runs only on the way to a panic.
            let kept =
                opened.as_ref().filter(|opened| !opened.is_eager(index)).map(|_| self.flow.clone());
            self.with_fleeting(fleeting, |this| match role {
                Role::Value => this.value(operand),
                Role::Place => this.borrow(
                    operand,
                    false,
                    if opened.is_some() { Exposure::Operand } else { Exposure::Whole },
                ),
                Role::Receiver if opened.is_some() => this.borrow(operand, true, Exposure::Operand),
                Role::Receiver => this.receiver(operand, "call", None),
            });
            if let Some(kept) = kept {
                self.flow = kept;
            }
        }
        self.flow = merge(self.flow.take(), skipped.take()).filter(|_| !evaluation::diverges(expr));
    }
}
