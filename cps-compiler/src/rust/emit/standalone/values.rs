//! What the tidying of standalone code must know of a variable.

use crate::rust::analysis::Effects;
use crate::rust::syntax::standard_types::Dropping;
use crate::rust::syntax::{Kind, block_expr, contains, exprs, types};
use crate::rust::tree::{Var, Variables};
use syn::{Block, Expr, Stmt};

#[derive(Clone, Copy)]
pub struct Values<'a>(pub &'a Variables);

impl Values<'_> {
    fn dropping(self, var: Var) -> Dropping {
        match &self.0[var].found {
            _ if self.0[var].kind.is_plain() => Dropping::Nothing,
            Some(found) => found.dropping,
            None => Dropping::RunsCode,
        }
    }

    pub fn has_destructor(self, var: Var) -> bool {
        self.dropping(var) != Dropping::Nothing
    }

    /// Whether a program could tell when it is dropped.
    pub fn is_loud(self, var: Var) -> bool {
        self.dropping(var) == Dropping::RunsCode
    }

    pub fn is_copy(self, var: Var) -> bool {
        matches!(self.0[var].kind, Kind::Scalar | Kind::Shared)
            || self.0[var].found.as_ref().is_some_and(|found| found.is_copy)
    }

    pub fn is_unit(self, var: Var) -> bool {
        self.0[var].found.as_ref().is_some_and(|found| types::is_unit(&found.ty))
    }

    pub fn is_temporary(self, var: Var) -> bool {
        !self.0[var].is_written
    }

    pub fn have_one_type(self, first: Var, second: Var) -> bool {
        let text = |var: Var| self.0[var].found.as_ref().map(|found| types::text(&found.ty));
        text(first).is_some() && text(first) == text(second)
    }

    /// Whether `var` needs its `mut` in `code`.
    pub fn may_change(self, var: Var, code: &[Stmt]) -> bool {
        let code = block_expr(Block { brace_token: Default::default(), stmts: code.to_vec() });
        let is_called = |part: &Expr| matches!(part, Expr::Call(call) if Var::of(exprs::root(&call.func)) == Some(var));
        self.0[var].mutable
            && (Effects::of_value(self.0, &code).mutated.contains(&var)
                || contains(&code, is_called))
    }
}
