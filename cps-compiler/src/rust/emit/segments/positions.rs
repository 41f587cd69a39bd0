//! Where the value of an expression goes: into the result, or into a box.
//!
//! ```text
//! let f = move || x; Box::new(f)    =>    the closure is in a pointer, and is returned
//! ```

use crate::rust::syntax::exprs::{self, path_ends_with, peel};
use crate::rust::syntax::results::{each_result, each_value};
use crate::rust::syntax::walk::{Visit, visit};
use proc_macro2::Ident;
use syn::{Block, Expr, Pat};

#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    Result,
    /// `Some(..)`, `Parser::new(..)` and the like.
    Constructor,
    /// `Box::new(..)`, or the same for `Rc` or `Arc`.
    Pointer,
    /// `Box::pin(..)` or `.boxed()`.
    Pin,
}

/// An expression of the body, which is only ever compared, with its name if it is a variable.
type Value = (*const Expr, Option<Ident>);

fn value(expr: &Expr) -> Value {
    let name = if let Expr::Path(path) = expr { path.path.get_ident().cloned() } else { None };
    (std::ptr::from_ref(expr), name)
}

#[derive(Default)]
pub struct Positions {
    found: Vec<(Value, Position)>,
    bound: Vec<(Ident, Value)>,
}

impl Positions {
    /// `body` must stay where it is for as long as the answer is used.
    pub fn of(body: &mut Block) -> Positions {
        let mut all = Positions::default();
        each_result(body, &mut |result| all.found.push((value(result), Position::Result)));
        all.visit_block(body);
        let mut next = 0;
        while let Some(((_, name), position)) = all.found.get(next).cloned() {
            for (_, stored) in all.bound.iter().filter(|(bound, _)| Some(bound) == name.as_ref()) {
                if !all.found.contains(&(stored.clone(), position)) {
                    all.found.push((stored.clone(), position));
                }
            }
            next += 1;
        }
        all
    }

    pub fn has(&self, expr: &Expr, position: Position) -> bool {
        self.found.iter().any(|((found, _), at)| std::ptr::eq(*found, expr) && *at == position)
    }

    fn note(&mut self, expr: &Expr, position: Position) {
        each_value(expr, &mut |part| self.found.push((value(part), position)));
    }
}

impl Visit for Positions {
    fn visit_item(&mut self, _: &syn::Item) {}

    fn visit_block(&mut self, block: &Block) {
        for statement in &block.stmts {
            let syn::Stmt::Local(syn::Local { pat, init: Some(init), .. }) = statement else {
                continue;
            };
            if let Pat::Ident(name) = if let Pat::Type(typed) = pat { &typed.pat } else { pat } {
                each_value(&init.expr, &mut |part| {
                    self.bound.push((name.ident.clone(), value(part)))
                });
            }
        }
        visit::visit_block(self, block);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Call(call) if call.args.len() == 1 => {
                around_argument(&call.func).into_iter().for_each(|at| self.note(&call.args[0], at));
            }
            Expr::MethodCall(call) if call.method == "boxed" || call.method == "boxed_local" => {
                self.note(&call.receiver, Position::Pin);
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

/// What a call of `function` puts around its only argument.
pub fn around_argument(function: &Expr) -> Option<Position> {
    let Expr::Path(syn::ExprPath { path, .. }) = peel(function) else { return None };
    if path_ends_with(function, &["Box", "pin"]) {
        Some(Position::Pin)
    } else if ["Box", "Rc", "Arc"].iter().any(|name| path_ends_with(function, &[name, "new"])) {
        Some(Position::Pointer)
    } else {
        let is_of_a_type =
            path.segments.iter().any(|segment| exprs::is_capitalised(&segment.ident));
        is_of_a_type.then_some(Position::Constructor)
    }
}
