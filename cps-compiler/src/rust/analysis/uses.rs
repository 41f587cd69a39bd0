//! What one use of a variable does to it: a read, a move, a borrow, a match or an assignment.
//!
//! ```text
//! g(a, &b)    =>    `a` is moved, and `b` is borrowed
//! ```

use super::effects::{
    ASSIGNED, Change, EMPTIED, Effects, Exposure, Loan, MOVED, MayMove, SPLIT, Taking, UNTOUCHED,
    raise,
};
use crate::rust::syntax::{Kind, exprs, methods, peel};
use crate::rust::tree::patterns::{self, Takes};
use crate::rust::tree::{Tag, Var, Variables, evaluation::operands};
use std::collections::BTreeMap;
use syn::{Expr, Pat};

/// The changes on the way to some point, if it is reached.
pub type Flow = Option<BTreeMap<Var, Change>>;

pub fn merge(first: Flow, second: Flow) -> Flow {
    let (mut first, second) = match (first, second) {
        (Some(first), Some(second)) => (first, second),
        (first, second) => return first.or(second),
    };
    first.iter_mut().for_each(|(var, change)| *change |= second.get(var).unwrap_or(&UNTOUCHED));
    second.iter().for_each(|(&var, change)| _ = first.entry(var).or_insert(change | UNTOUCHED));
    Some(first)
}

pub struct Breakable {
    pub label: Option<syn::Lifetime>,
    pub is_loop: bool,
    pub left: Flow,
    pub continued: Flow,
}

pub struct Walker<'a> {
    pub variables: &'a Variables,
    pub effects: Effects,
    pub flow: Flow,
    pub breakables: Vec<Breakable>,
    /// Whether borrows made here end before a value can keep them, as in a condition.
    pub fleeting: bool,
}

/// Whether a branch ends in a macro, or in a call whose value is not used, as one of `exit` would.
pub fn may_not_return(branch: &Expr) -> bool {
    let Expr::Block(syn::ExprBlock { block, .. }) = peel(branch) else {
        return matches!(branch, Expr::Macro(_));
    };
    match block.stmts.last() {
        Some(syn::Stmt::Expr(Expr::Call(_) | Expr::MethodCall(_), Some(_))) => true,
        Some(syn::Stmt::Expr(last, _)) => may_not_return(last),
        _ => false,
    }
}

impl Walker<'_> {
    /// A variable that is read was not moved before, so earlier moves were copies.
    pub fn read(&mut self, var: Var) {
        let Some(flow) = &mut self.flow else { return self.effects.reads.extend([var]) };
        let change = flow.get(&var).copied().unwrap_or(UNTOUCHED);
        if change != ASSIGNED {
            self.effects.reads.insert(var);
            match change & ASSIGNED {
                0 => _ = flow.remove(&var),
                _ => _ = flow.insert(var, ASSIGNED | UNTOUCHED),
            }
        }
    }

    pub fn change(&mut self, var: Var, change: Change) {
        self.flow.iter_mut().for_each(|flow| _ = flow.insert(var, change));
    }

    pub fn lend(&mut self, var: Var, loan: Loan) {
        if !self.fleeting {
            raise(&mut self.effects.loans, var, loan);
        }
    }

    pub fn may_move(&mut self, var: Var, level: MayMove, whole: bool) {
        raise(&mut self.effects.may_move, var, level);
        if !whole && level == MayMove::UnlessPlain {
            self.effects.parted.insert(var);
        }
    }

    pub fn with_fleeting(&mut self, fleeting: bool, walk: impl FnOnce(&mut Self)) {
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

    pub fn expose(&mut self, var: Var, place: &Expr, as_whole: Exposure) {
        self.effects
            .exposures
            .insert((var, if Var::of(place).is_some() { as_whole } else { Exposure::Part }));
    }

    pub fn borrow(&mut self, expr: &mut Expr, mutably: bool, exposure: Exposure) {
        if let Some((var, _)) = self.place(expr) {
            self.expose(var, expr, exposure);
            self.lend(var, if Var::of(expr).is_some() { Loan::Whole } else { Loan::Part });
            self.effects.mutated.extend(mutably.then_some(var));
        }
    }

    pub fn take(&mut self, expr: &mut Expr) {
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
            _ if movable => {
                self.may_move(var, MayMove::UnlessPlain, false);
                self.effects.takings.push((
                    var,
                    Taking::Part(expr.clone(), Box::new(syn::parse_quote!(_cps_part))),
                ));
            }
            _ => {}
        }
    }

    pub fn receiver(&mut self, expr: &mut Expr, method: &str, tag: Option<Tag>) {
        let is_whole = Var::of(expr).is_some();
        let is_boxed = matches!(peel(expr), Expr::Unary(deref) if Var::of(&deref.expr).is_some());
        let Some((var, movable)) = self.place(expr) else { return };
        self.effects.mutated.insert(var);
        let whole = if method == "into_iter" { Loan::Iterated } else { Loan::Method };
        self.lend(var, if is_whole { whole } else { Loan::Part });
        self.expose(
            var,
            expr,
            if methods::keeps_no_address(method) {
                Exposure::StandardMethod
            } else {
                Exposure::OtherMethod
            },
        );
        if (is_whole || is_boxed) && (methods::consumes(method) || tag == Some(Tag::Consumes)) {
            self.effects.moved_by_name.insert(var);
            self.change(var, if is_whole { MOVED } else { EMPTIED });
        } else if movable {
            let standard = methods::borrows_if_standard(method);
            if !standard && !["call", "cps_ref", "cps_mut"].contains(&method) {
                self.effects.takings.push((var, Taking::Method(expr.clone(), method.to_owned())));
            }
            self.may_move(
                var,
                if standard { MayMove::UnlessStandard } else { MayMove::UnlessPlain },
                is_whole,
            );
        }
    }

    /// Matches an evaluated scrutinee against a pattern.
    pub fn matched(&mut self, scrutinee: &Expr, place: Option<(Var, bool)>, pattern: &Pat) {
        let Some((var, movable)) = place else { return };
        let is_whole = Var::of(scrutinee).is_some();
        if patterns::bindings(pattern).iter().any(|(_, by_ref)| *by_ref) {
            self.expose(var, scrutinee, Exposure::Whole);
            self.effects.mutated.insert(var);
            let is_whole = is_whole && patterns::bindings(pattern).len() == 1;
            raise(&mut self.effects.loans, var, if is_whole { Loan::Whole } else { Loan::Part });
        }
        match patterns::takes(pattern) {
            Takes::Nothing => {}
            Takes::All if is_whole => self.take(&mut scrutinee.clone()),
            Takes::All if patterns::whole_binding(pattern).is_some() && movable => {
                self.take(&mut scrutinee.clone())
            }
            Takes::Parts if is_whole && !self.variables[var].kind.is_plain() => {
                self.effects.parted.insert(var);
                self.change(var, SPLIT);
            }
            _ if movable => {
                self.may_move(var, MayMove::UnlessPlain, false);
                self.effects
                    .takings
                    .push((var, Taking::Part(scrutinee.clone(), Box::new(pattern.clone()))));
            }
            _ => {}
        }
    }

    /// Walks a branch. If it may not come back, what it takes does not count for the code after it.
    pub fn branch(&mut self, code: &mut Expr) {
        let before = self.effects.takings.len();
        self.value(code);
        if self.flow.is_none() || may_not_return(code) {
            self.effects.takings.truncate(before);
        }
    }

    pub fn assign(&mut self, target: &mut Expr) {
        if let Some(var) = Var::of(exprs::root(target)) {
            self.effects.takings.retain(|(other, _)| *other != var);
            self.effects.assigned.insert(var);
        }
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
}
