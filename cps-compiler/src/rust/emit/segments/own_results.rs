//! Where the result of a recursive call goes, in a function that returns `impl Trait`.
//!
//! ```text
//! Box::new(f(n)) is used up    children.find_map(f) may be returned
//! ```

use super::positions::{Position, around_argument};
use crate::names::{count_ident, is_listed};
use crate::rust::syntax::exprs::peel;
use crate::rust::syntax::walk::{Visit, visit};
use crate::rust::tree::function::Function;
use proc_macro2::Ident;
use syn::Expr;

/// Whether a method of that name makes a new iterator, of another type than its receiver.
pub fn is_adaptor(method: &Ident) -> bool {
    let adaptors = [
        "chain", "flat_map", "flatten", "map", "filter", "filter_map", "zip", "enumerate", "rev",
        "skip", "take", "skip_while", "take_while", "cloned", "copied", "peekable", "inspect",
        "fuse", "scan", "step_by",
    ];
    is_listed(&method.to_string(), &adaptors)
}

fn is_consumer(method: &Ident) -> bool {
    let consumers =
        ["boxed", "count", "len", "sum", "collect", "any", "all", "for_each", "next", "last"];
    is_listed(&method.to_string(), &consumers)
}

/// Whether the result of a recursive call may get the type of the function's own result. That is
/// the hidden type, and a guard around it would be another. So it must be plain to see that each
/// such result only goes into a box, a loop, an adaptor or an `await`.
pub fn may_return_own_result(function: &Function) -> bool {
    struct Search {
        /// The function, and the variables that hold its results.
        names: Vec<Ident>,
        is_found: bool,
    }
    impl Search {
        fn is_own(&self, expr: &Expr) -> bool {
            let is_named = |path: &syn::Path| {
                path.segments.last().is_some_and(|last| self.names.contains(&last.ident))
            };
            match peel(expr) {
                Expr::Path(path) => is_named(&path.path),
                Expr::Call(call) => self.is_own(&call.func),
                Expr::MethodCall(call) => call.method == self.names[0],
                Expr::Try(syn::ExprTry { expr, .. }) => self.is_own(expr),
                _ => false,
            }
        }

        /// Visits an expression whose own value is used up.
        fn used_up(&mut self, expr: &Expr) {
            match peel(expr) {
                Expr::Try(syn::ExprTry { expr, .. }) => self.used_up(expr),
                Expr::Path(_) => {}
                Expr::Call(call) if self.is_own(expr) => {
                    call.args.iter().for_each(|given| self.visit_expr(given))
                }
                Expr::MethodCall(call) if self.is_own(expr) => {
                    std::iter::once(&*call.receiver)
                        .chain(&call.args)
                        .for_each(|given| self.visit_expr(given));
                }
                _ => self.visit_expr(expr),
            }
        }
    }
    impl Visit for Search {
        fn visit_item(&mut self, item: &syn::Item) {
            self.is_found |= count_ident(item, |word| self.names.contains(word)) > 0;
        }

        fn visit_block(&mut self, block: &syn::Block) {
            for statement in &block.stmts {
                match statement {
                    syn::Stmt::Local(syn::Local {
                        pat: syn::Pat::Ident(name),
                        init: Some(init),
                        ..
                    }) if self.is_own(&init.expr) => {
                        self.used_up(&init.expr);
                        self.names.push(name.ident.clone());
                    }
                    syn::Stmt::Macro(call) => {
                        self.is_found |= count_ident(call, |word| self.names.contains(word)) > 0
                    }
                    other => visit::visit_stmt(self, other),
                }
            }
        }

        fn visit_expr(&mut self, expr: &Expr) {
            match expr {
                _ if self.is_own(expr) => self.is_found = true,
                Expr::Macro(call) => {
                    self.is_found |= count_ident(call, |word| self.names.contains(word)) > 0
                }
                Expr::Await(wait) => self.used_up(&wait.base),
                Expr::ForLoop(repeat) => {
                    self.used_up(&repeat.expr);
                    self.visit_block(&repeat.body);
                }
                Expr::Call(call)
                    if matches!(
                        around_argument(&call.func),
                        Some(Position::Pointer | Position::Pin)
                    ) =>
                {
                    call.args.iter().for_each(|given| self.used_up(given));
                }
                Expr::MethodCall(call) if is_adaptor(&call.method) || is_consumer(&call.method) => {
                    self.used_up(&call.receiver);
                    // Other adaptors hand on what their closures give, as `map` does on an `Option`.
                    let uses_up =
                        ["chain", "zip", "flat_map"].iter().any(|name| call.method == name);
                    for given in &call.args {
                        match given {
                            Expr::Closure(closure) if uses_up => self.used_up(&closure.body),
                            _ if uses_up => self.used_up(given),
                            _ => self.visit_expr(given),
                        }
                    }
                }
                _ => visit::visit_expr(self, expr),
            }
        }
    }
    let mut search = Search { names: vec![function.name().clone()], is_found: false };
    search.visit_block(&function.source.block);
    search.is_found
}
