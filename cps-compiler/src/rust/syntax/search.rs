//! Searches in an expression.

use super::macros::{Opened, is_inert};
use super::walk::{Visit, visit};
use syn::{Expr, Lifetime};

/// Whether any expression in `expr` passes `test`. Items are not entered.
pub fn contains(expr: &Expr, mut test: impl FnMut(&Expr) -> bool) -> bool {
    struct Search<'a>(&'a mut dyn FnMut(&Expr) -> bool, bool);
    impl Visit for Search<'_> {
        fn visit_expr(&mut self, expr: &Expr) {
            self.1 = self.1 || (self.0)(expr);
            match expr {
                _ if self.1 => {}
                Expr::Call(call) if Opened::of(call).is_some() => {
                    call.args.iter().skip(1).for_each(|argument| self.visit_expr(argument))
                }
                _ => visit::visit_expr(self, expr),
            }
        }
        fn visit_item(&mut self, _: &syn::Item) {}
    }
    let mut search = Search(&mut test, false);
    search.visit_expr(expr);
    search.1
}

/// What `pick` gives for each expression in `expr`, from the outside in.
pub fn find_all<T>(expr: &Expr, mut pick: impl FnMut(&Expr) -> Option<T>) -> Vec<T> {
    let mut found = Vec::new();
    contains(expr, |part| {
        found.extend(pick(part));
        false
    });
    found
}

pub fn find<T>(expr: &Expr, pick: impl FnMut(&Expr) -> Option<T>) -> Option<T> {
    find_all(expr, pick).into_iter().next()
}

pub fn has_unknown_macro(expr: &Expr) -> bool {
    contains(expr, |part| matches!(part, Expr::Macro(call) if !is_inert(&call.mac)))
}

/// Whether a `break` or `continue` leaves `expr`. Any loop around it holds a call.
pub fn leaves(expr: &Expr) -> bool {
    #[derive(Default)]
    struct Search {
        labels: Vec<Lifetime>,
        loops: usize,
        found: bool,
    }
    impl Visit for Search {
        fn visit_item(&mut self, _: &syn::Item) {}
        fn visit_expr(&mut self, expr: &Expr) {
            let (label, is_loop) = match expr {
                Expr::Break(syn::ExprBreak { label, .. })
                | Expr::Continue(syn::ExprContinue { label, .. }) => {
                    self.found |= label
                        .as_ref()
                        .map_or(self.loops == 0, |label| !self.labels.contains(label));
                    (&None, false)
                }
                Expr::ForLoop(repeat) => {
                    self.visit_expr(&repeat.expr);
                    (&repeat.label, true)
                }
                Expr::Loop(syn::ExprLoop { label, .. })
                | Expr::While(syn::ExprWhile { label, .. }) => (label, true),
                Expr::Block(block) => (&block.label, false),
                _ => (&None, false),
            };
            let depth = self.labels.len();
            self.labels.extend(label.iter().map(|label| label.name.clone()));
            self.loops += usize::from(is_loop);
            visit::visit_expr(self, expr);
            self.loops -= usize::from(is_loop);
            self.labels.truncate(depth);
        }
    }
    let mut search = Search::default();
    search.visit_expr(expr);
    search.found
}
