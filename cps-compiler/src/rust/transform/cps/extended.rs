//! `let x = &make();` keeps the temporary until the end of the block, so it becomes a variable of
//! the block. Where that cannot be done, rustc confirms that there is nothing to drop.
//!
//! ```text
//! let x = &make();    =>    let extended = make(); let x = &extended;
//! ```

use super::lowering::Lowering;
use crate::names::is_listed;
use crate::rust::syntax::{Message, Role, exprs, is_place, macros};
use crate::rust::tree::evaluation::{self, has_temporaries};
use crate::rust::tree::extension::{self, extends_temporary};
use crate::rust::tree::patterns::{bindings, whole_binding};
use crate::rust::tree::{Assumed, Var, spelling};
use syn::spanned::Spanned;
use syn::{Expr, Pat, parse_quote};

impl Lowering<'_> {
    /// Takes the extended temporaries out of `let pattern = init;`, and runs `bind` on the rest.
    pub fn with_extended(
        &mut self,
        pattern: &Pat,
        mut init: Expr,
        bind: impl FnOnce(&mut Self, Expr),
    ) {
        if extension::depends_on_a_callee(&init) {
            self.assume(Assumed::Constructor.at(init.span()));
        }
        let by_ref = bindings(pattern).iter().any(|(_, by_ref)| *by_ref);
        self.extend(&mut init, by_ref);
        self.bind_unextended(init, by_ref, whole_binding(pattern).filter(|_| !by_ref), bind);
    }

    fn extend(&mut self, expr: &mut Expr, borrowed: bool) {
        let extends = extends_temporary(expr);
        match expr {
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
                self.extend(expr, borrowed)
            }
            Expr::Field(syn::ExprField { base, .. })
            | Expr::Index(syn::ExprIndex { expr: base, .. })
                if borrowed =>
            {
                self.extend(base, true)
            }
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) if borrowed => {
                self.extend(expr, true)
            }
            _ if borrowed && evaluation::is_temporary(expr, Role::Place) => {
                let var = self.temporary("extended", None);
                self.assume(Assumed::NoCoercion.at(expr.span()));
                self.variables.locate(var, expr.span());
                (self.variables[var].mutable, self.variables[var].kind) =
                    (true, self.kind_of(expr));
                let binding = self.variables.binding(var);
                let value = std::mem::replace(expr, self.expr(var));
                self.statement(parse_quote!(let #binding = #value;));
                if matches!(&value, Expr::Macro(call) if !macros::is_inert(&call.mac)) {
                    self.value_of_macro(var, value.span());
                }
            }
            Expr::Reference(reference) => self.extend(&mut reference.expr, true),
            Expr::Macro(call)
                if macros::standard_name(&call.mac)
                    .is_some_and(|name| is_listed(&name, &["pin"])) =>
            {
                self.refuse(call.span(), Message::PinnedLocal);
            }
            _ if !extends => {}
            Expr::Unsafe(_) => self.plain_temporaries(expr),
            _ if extension::is_aggregate(expr, exprs::is_constructor) => {
                let mut parts = evaluation::operands(expr);
                let last =
                    parts.iter_mut().rposition(|(part, _)| extends_temporary(part)).unwrap_or(0);
                let is_effect =
                    |part: &Expr| Var::of(part).is_none() && !spelling::is_constant(part);
                let last_effect = parts.iter().rposition(|(part, _)| is_effect(part)).unwrap_or(0);
                for (index, (part, _)) in parts.into_iter().enumerate().take(last + 1) {
                    if index < last_effect && has_inner_temporaries(part) {
                        self.refuse(part.span(), Message::KeepsTemporary);
                    } else if extends_temporary(part) {
                        self.extend(part, false);
                    } else if !spelling::is_constant(part) {
                        self.extend(part, !is_place(part));
                    }
                }
            }
            _ => self.refuse(expr.span(), Message::KeepsTemporary),
        }
    }
}

/// Whether `expr` makes temporaries that are not extended. They would end too early in a `let` of
/// its own.
fn has_inner_temporaries(expr: &mut Expr) -> bool {
    match expr {
        Expr::Reference(reference) => has_temporaries(&mut exprs::root(&reference.expr).clone()),
        _ => has_temporaries(expr),
    }
}
