//! What a piece of call-free code does to the variables around it: which it reads, moves, assigns and borrows.

use super::macros::{self, Opened};
use super::methods;
use super::patterns::{self, Takes};
use super::syntax::{self, Role, operands, peel};
use super::tags::Tag;
use super::variables::{Kind, Var, VarSet, Variables};
use crate::names::is_listed;
use crate::sorted::{Map, Set};
use syn::{Block, Expr, Pat, Stmt};

/// The functions of the runtime whose results do not borrow from the references that they are given.
const ONLY_LOOK: &str = "next next_inner next_of_either at_least at_least_in argument unless_in_place";

/// A set of the things that may have happened last to a variable.
pub type Change = u8;
pub const UNTOUCHED: Change = 1;
/// Used by value: moved, or else of a type that has no destructor.
pub const MOVED: Change = 2;
pub const ASSIGNED: Change = 4;
/// `*x` was used by value.
pub const EMPTIED: Change = 8;
/// A pattern may have moved parts of it.
pub const SPLIT: Change = 16;

/// How sure it is that a use did not move the variable, or a part of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    UnlessStandard,
    UnlessPlain,
}

/// How a value may come to borrow from a variable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loan {
    /// Used by value, which only borrows if it is a `&mut`.
    Reborrow,
    /// As the receiver of `into_iter`, which takes a standard collection by value.
    Iterated,
    /// As the receiver of any other method.
    Method,
    /// Through a field, index or dereference.
    Part,
    Whole,
}

/// How code that is not generated may come to see where a variable is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    /// `&x`, a `ref` binding, or an unknown macro.
    Whole,
    /// A field, an element or the target is borrowed.
    Part,
    /// It is compared, formatted, or changed by an operator such as `+=`.
    Operand,
    /// It is the receiver of a method that keeps no address, if that is the standard library's.
    StandardMethod,
    OtherMethod,
    /// It is the iterator of a loop.
    Next,
    /// It is lent as the key of a lookup in this variable.
    KeyOf(Var),
}

#[derive(Default, Clone)]
pub struct Effects {
    pub exposures: Set<(Var, Exposure)>,
    /// Variables whose value from before the code is needed.
    pub reads: VarSet,
    pub changes: Map<Var, Change>,
    pub diverges: bool,
    /// Variables that count as moved only because of a method's name.
    pub guessed: VarSet,
    pub doubts: Map<Var, Doubt>,
    /// Variables that may have lost a part.
    pub parted: VarSet,
    pub loans: Map<Var, Loan>,
    /// Variables that may be changed in place.
    pub mutated: VarSet,
    pub by_value: VarSet,
}

/// The changes on the way to some point, if it is reached.
type Flow = Option<Map<Var, Change>>;

fn merge(first: Flow, second: Flow) -> Flow {
    let (mut first, second) = match (first, second) {
        (Some(first), Some(second)) => (first, second),
        (first, second) => return first.or(second),
    };
    first.iter_mut().for_each(|(var, change)| *change |= second.get(var).unwrap_or(&UNTOUCHED));
    second.iter().for_each(|(&var, change)| _ = first.get_or(var, change | UNTOUCHED));
    Some(first)
}

struct Breakable {
    label: Option<syn::Lifetime>,
    is_loop: bool,
    left: Flow,
    continued: Flow,
}

pub struct Walker<'a> {
    variables: &'a Variables,
    effects: Effects,
    flow: Flow,
    breakables: Vec<Breakable>,
    /// Whether borrows made here end before a value can keep them, as in a condition.
    fleeting: bool,
}

impl Effects {
    pub fn of(variables: &Variables, walk: impl FnOnce(&mut Walker<'_>)) -> Effects {
        let (effects, flow) = (Effects::default(), Some(Map::new()));
        let mut walker = Walker { variables, effects, flow, breakables: Vec::new(), fleeting: false };
        walk(&mut walker);
        Effects { diverges: walker.flow.is_none(), changes: walker.flow.unwrap_or_default(), ..walker.effects }
    }

    pub fn of_value(variables: &Variables, expr: &Expr) -> Effects {
        Effects::of(variables, |walker| walker.value(&mut expr.clone()))
    }
}

impl Walker<'_> {
    /// A variable that is read was not moved before, so earlier moves were copies.
    fn read(&mut self, var: Var) {
        let Some(flow) = &mut self.flow else { return self.effects.reads.extend([var]) };
        let change = flow.get(&var).copied().unwrap_or(UNTOUCHED);
        if change != ASSIGNED {
            self.effects.reads.insert(var);
            match change & ASSIGNED {
                0 => _ = flow.remove(&var),
                _ => flow.insert(var, ASSIGNED | UNTOUCHED),
            }
        }
    }

    fn change(&mut self, var: Var, change: Change) {
        self.flow.iter_mut().for_each(|flow| flow.insert(var, change));
    }

    fn lend(&mut self, var: Var, loan: Loan) {
        if !self.fleeting {
            self.effects.loans.raise(var, loan);
        }
    }

    fn doubt(&mut self, var: Var, doubt: Doubt, whole: bool) {
        self.effects.doubts.raise(var, doubt);
        if !whole && doubt == Doubt::UnlessPlain {
            self.effects.parted.insert(var);
        }
    }

    fn with_fleeting(&mut self, fleeting: bool, walk: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.fleeting, fleeting);
        walk(self);
        self.fleeting = outer;
    }

    /// Evaluates a place, and gives its variable and whether a part can be moved out of it.
    pub fn place(&mut self, expr: &mut Expr) -> Option<(Var, bool)> {
        if let Some(var) = Var::of(expr) {
            self.read(var);
            return Some((var, true));
        }
        match expr {
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. })
            | Expr::Field(syn::ExprField { base: expr, .. })
            | Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => self.place(expr),
            Expr::Path(_) => None,
            Expr::Index(index) => {
                let base = self.place(&mut index.expr);
                self.with_fleeting(true, |this| this.value(&mut index.index));
                self.effects.exposures.extend(base.map(|(var, _)| (var, Exposure::Part)));
                base.map(|(var, _)| (var, false))
            }
            _ => {
                self.value(expr);
                None
            }
        }
    }

    fn expose(&mut self, var: Var, place: &Expr, as_whole: Exposure) {
        self.effects.exposures.insert((var, if Var::of(place).is_some() { as_whole } else { Exposure::Part }));
    }

    fn borrow(&mut self, expr: &mut Expr, mutably: bool, exposure: Exposure) {
        if let Some((var, _)) = self.place(expr) {
            self.expose(var, expr, exposure);
            self.lend(var, if Var::of(expr).is_some() { Loan::Whole } else { Loan::Part });
            self.effects.mutated.extend(mutably.then_some(var));
        }
    }

    fn take(&mut self, expr: &mut Expr) {
        let Some((var, movable)) = self.place(expr) else { return };
        if !matches!(self.variables[var].kind, Kind::Scalar | Kind::Shared) {
            self.lend(var, Loan::Reborrow);
        }
        match peel(expr) {
            whole if Var::of(whole).is_some() => {
                self.effects.by_value.insert(var);
                self.change(var, MOVED);
            }
            Expr::Unary(deref) if Var::of(&deref.expr).is_some() => self.change(var, EMPTIED),
            _ if movable => self.doubt(var, Doubt::UnlessPlain, false),
            _ => {}
        }
    }

    fn receiver(&mut self, expr: &mut Expr, method: &str, tag: Option<Tag>) {
        let is_whole = Var::of(expr).is_some();
        let is_boxed = matches!(peel(expr), Expr::Unary(deref) if Var::of(&deref.expr).is_some());
        let Some((var, movable)) = self.place(expr) else { return };
        self.effects.mutated.insert(var);
        let whole = if method == "into_iter" { Loan::Iterated } else { Loan::Method };
        self.lend(var, if is_whole { whole } else { Loan::Part });
        self.expose(
            var,
            expr,
            if methods::keeps_no_address(method) { Exposure::StandardMethod } else { Exposure::OtherMethod },
        );
        if (is_whole || is_boxed) && (methods::consumes(method) || tag == Some(Tag::Consumes)) {
            self.effects.guessed.insert(var);
            self.change(var, if is_whole { MOVED } else { EMPTIED });
        } else if movable {
            let standard = methods::borrows_if_standard(method);
            self.doubt(var, if standard { Doubt::UnlessStandard } else { Doubt::UnlessPlain }, is_whole);
        }
    }

    /// Matches an evaluated scrutinee against a pattern.
    pub fn matched(&mut self, scrutinee: &Expr, place: Option<(Var, bool)>, pattern: &Pat) {
        let Some((var, movable)) = place else { return };
        let is_whole = Var::of(scrutinee).is_some();
        if syntax::bindings(pattern).iter().any(|(_, by_ref)| *by_ref) {
            self.expose(var, scrutinee, Exposure::Whole);
            self.effects.mutated.insert(var);
            self.effects
                .loans
                .raise(var, if is_whole && syntax::bindings(pattern).len() == 1 { Loan::Whole } else { Loan::Part });
        }
        match patterns::takes(pattern) {
            Takes::Nothing => {}
            Takes::All if is_whole => self.take(&mut scrutinee.clone()),
            Takes::All if syntax::whole_binding(pattern).is_some() && movable => self.take(&mut scrutinee.clone()),
            Takes::Parts if is_whole && !self.variables[var].kind.is_plain() => {
                self.effects.parted.insert(var);
                self.change(var, SPLIT);
            }
            _ if movable => self.doubt(var, Doubt::UnlessPlain, false),
            _ => {}
        }
    }

    fn assign(&mut self, target: &mut Expr) {
        match (Var::of(target), &mut *target) {
            (Some(var), _) => {
                self.effects.mutated.insert(var);
                self.change(var, ASSIGNED);
            }
            (_, Expr::Tuple(_) | Expr::Array(_) | Expr::Call(_) | Expr::Struct(_)) => {
                operands(target).into_iter().for_each(|(part, _)| self.assign(part));
            }
            _ => {
                let place = self.place(target);
                self.effects.mutated.extend(place.map(|(var, _)| var));
            }
        }
    }

    pub fn local(&mut self, local: &mut syn::Local) {
        let Some(init) = &mut local.init else { return };
        let mut place = None;
        self.with_fleeting(false, |this| place = this.place(&mut init.expr));
        if let Some((_, otherwise)) = &mut init.diverge {
            let before = self.flow.clone();
            self.value(otherwise);
            self.flow = before;
        }
        self.matched(&init.expr, place, &local.pat);
    }

    fn block(&mut self, block: &mut Block) {
        for statement in &mut block.stmts {
            match statement {
                Stmt::Local(local) => self.local(local),
                Stmt::Expr(expr, _) => self.value(expr),
                Stmt::Item(_) | Stmt::Macro(_) => {}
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
                let failed = self.flow.clone();
                self.matched(&test.expr, place, &test.pat);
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

    fn breakable(&mut self, label: Option<&syn::Label>, is_loop: bool, walk: impl FnOnce(&mut Self) -> Flow) {
        self.breakables.push(Breakable {
            label: label.map(|label| label.name.clone()),
            is_loop,
            left: None,
            continued: None,
        });
        let ended = walk(self);
        let Some(Breakable { left, continued, .. }) = self.breakables.pop() else { return };
        let (around, exits) = (merge(self.flow.take(), continued), merge(ended, left));
        // What one round does can precede any exit, unless the way to that exit changes the variable again.
        self.flow = exits.map(|mut exits| {
            for (&var, &change) in around.iter().flatten().filter(|_| is_loop) {
                let exit = exits.get_or(var, UNTOUCHED);
                *exit |= if *exit & UNTOUCHED != 0 { change } else { 0 };
            }
            exits
        });
    }

    fn leave(&mut self, label: Option<&syn::Lifetime>, continues: bool) {
        let flow = self.flow.take();
        let fits =
            |target: &&mut Breakable| if label.is_some() { target.label.as_ref() == label } else { target.is_loop };
        if let Some(target) = self.breakables.iter_mut().rev().find(fits) {
            let slot = if continues { &mut target.continued } else { &mut target.left };
            *slot = merge(slot.take(), flow);
        }
    }

    fn closure(&mut self, code: &mut Expr, by_move: bool) {
        let inner = Effects::of(self.variables, |walker| walker.value(code));
        self.effects.exposures.extend(&inner.exposures);
        for var in Var::all_in(code) {
            self.read(var);
            let only_whole = !syntax::contains(code, &mut |expr| {
                patterns::looks_into(expr, var)
                    || (matches!(expr, Expr::Field(_) | Expr::Unary(_))
                        && syntax::projected(expr).and_then(Var::of) == Some(var))
            });
            if inner.by_value.contains(&var) || (by_move && only_whole) {
                self.effects.by_value.insert(var);
                self.change(var, MOVED);
            } else {
                self.doubt(var, Doubt::UnlessPlain, only_whole);
            }
            if !by_move {
                self.lend(var, Loan::Whole);
                self.effects.mutated.extend(inner.mutated.contains(&var).then_some(var));
            }
        }
    }

    pub fn value(&mut self, expr: &mut Expr) {
        if syntax::is_place(expr) {
            return self.take(expr);
        }
        let tag = Tag::of_call(expr);
        if syntax::runtime_callee(expr).is_some_and(|name| is_listed(&name, ONLY_LOOK)) {
            let mut look = |this: &mut Self| {
                for (iterator, _) in operands(expr) {
                    match iterator {
                        Expr::Reference(to) => this.borrow(&mut to.expr, to.mutability.is_some(), Exposure::Next),
                        other => this.value(other),
                    }
                }
            };
            return self.with_fleeting(true, &mut look);
        }
        match expr {
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => self.value(expr),
            Expr::Block(syn::ExprBlock { label: label @ Some(_), block, .. }) => {
                self.breakable(label.as_ref(), false, |this| {
                    this.block(block);
                    this.flow.take()
                });
            }
            Expr::Block(syn::ExprBlock { block, .. }) | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => {
                self.block(block)
            }
            Expr::If(branch) => {
                let failed = self.condition(&mut branch.cond);
                self.block(&mut branch.then_branch);
                let then = std::mem::replace(&mut self.flow, failed);
                branch.else_branch.iter_mut().for_each(|(_, otherwise)| self.value(otherwise));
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
                    self.matched(&branch.expr, place, &arm.pat);
                    self.value(&mut arm.body);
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
                exit.expr.iter_mut().for_each(|value| self.with_fleeting(true, |this| this.value(value)));
                self.flow = None;
            }
            Expr::Assign(assign) => {
                self.with_fleeting(false, |this| this.value(&mut assign.right));
                self.assign(&mut assign.left);
            }
            Expr::Binary(binary) if syntax::is_lazy(&binary.op) => {
                let skipped = self.condition(&mut binary.left);
                let skipped = merge(skipped, self.flow.clone());
                self.condition(&mut binary.right);
                self.flow = merge(skipped, self.flow.take());
            }
            Expr::Binary(binary) if syntax::is_compound_assignment(&binary.op) => {
                self.value(&mut binary.right);
                let place = self.place(&mut binary.left);
                place.iter().for_each(|&(var, _)| self.expose(var, &binary.left, Exposure::Operand));
                self.effects.mutated.extend(place.map(|(var, _)| var));
            }
            Expr::Binary(binary) if syntax::is_comparison(&binary.op) => self.with_fleeting(true, |this| {
                this.borrow(&mut binary.left, false, Exposure::Operand);
                this.borrow(&mut binary.right, false, Exposure::Operand);
            }),
            Expr::Reference(reference) => {
                self.borrow(&mut reference.expr, reference.mutability.is_some(), Exposure::Whole)
            }
            Expr::Closure(closure) => self.closure(&mut closure.body, closure.capture.is_some()),
            Expr::Async(task) => self.closure(&mut syntax::block_expr(task.block.clone()), task.capture.is_some()),
            Expr::Let(_) => drop(self.condition(expr)),
            Expr::Macro(call) if !macros::is_inert(&call.mac) => {
                for var in Var::all_in(call) {
                    self.read(var);
                    self.doubt(var, Doubt::UnlessPlain, false);
                    self.effects.mutated.insert(var);
                    self.effects.loans.raise(var, Loan::Whole);
                    self.effects.exposures.insert((var, Exposure::Whole));
                }
            }
            Expr::MethodCall(call) => {
                let method = Tag::strip(&call.method).to_string();
                self.receiver(&mut call.receiver, &method, tag);
                for argument in &mut call.args {
                    match (Var::of(&call.receiver).filter(|_| methods::looks_up(&method)), argument) {
                        (Some(table), Expr::Reference(key)) if key.mutability.is_none() => {
                            self.with_fleeting(true, |this| this.borrow(&mut key.expr, false, Exposure::KeyOf(table)));
                        }
                        (_, argument) => self.with_fleeting(false, |this| this.value(argument)),
                    }
                }
            }
            Expr::Struct(literal) => {
                literal.fields.iter_mut().for_each(|field| self.value(&mut field.expr));
                if let Some((var, true)) = literal.rest.as_mut().and_then(|base| self.place(base)) {
                    self.doubt(var, Doubt::UnlessPlain, false);
                }
            }
            _ => self.strict(expr),
        }
    }

    fn strict(&mut self, expr: &mut Expr) {
        let opened = if let Expr::Call(call) = expr { Opened::of(call) } else { None };
        // A function can store one argument in another, wherever its result goes.
        let fleeting = opened.as_ref().map_or(self.fleeting && !matches!(expr, Expr::Call(_)), |opened| {
            opened.name != "vec" && opened.name != "format_args"
        });
        let mut skipped = opened.as_ref().filter(|opened| opened.name.starts_with("debug_")).and(self.flow.clone());
        for (index, (operand, role)) in operands(expr).into_iter().enumerate() {
            // A message runs only on the way to a panic.
            let kept = opened.as_ref().filter(|opened| !opened.is_eager(index)).map(|_| self.flow.clone());
            self.with_fleeting(fleeting, |this| match role {
                Role::Value => this.value(operand),
                Role::Place => {
                    this.borrow(operand, false, if opened.is_some() { Exposure::Operand } else { Exposure::Whole })
                }
                Role::Receiver if opened.is_some() => this.borrow(operand, true, Exposure::Operand),
                Role::Receiver => this.receiver(operand, "call", None),
            });
            if let Some(kept) = kept {
                self.flow = kept;
            }
        }
        self.flow = merge(self.flow.take(), skipped.take()).filter(|_| !syntax::diverges(expr));
    }
}
