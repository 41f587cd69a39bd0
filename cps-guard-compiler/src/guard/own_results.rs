//! Where the result of a recursive call goes, in a function that returns `impl Trait`.
//!
//! ```text
//! Box::new(f(n)) is used up    children.find_map(f) may be returned
//! ```

use super::function::Function;
use super::positions::{Position, around_argument, stored};
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::names_any;
use proc_macro2::Ident;

/// Whether `call` is that of a method which makes a new iterator, of another type than its receiver.
pub fn is_adaptor(call: &Node) -> bool {
    let adaptors = [
        "chain", "flat_map", "flatten", "map", "filter", "filter_map", "zip", "enumerate", "rev",
        "skip", "take", "skip_while", "take_while", "cloned", "copied", "peekable", "inspect",
        "fuse", "scan", "step_by",
    ];
    call.kind == Kind::MethodCall && call.is_named(&adaptors)
}

const CONSUMERS: &[&str] =
    &["boxed", "count", "len", "sum", "collect", "any", "all", "for_each", "next", "last"];

/// Whether the result of a recursive call may get the type of the function's own result. That is
/// the hidden type, and a guard around it would be another. So it must be plain to see that each
/// such result only goes into a box, a loop, an adaptor or an `await`.
pub fn may_return_own_result(function: &Function) -> bool {
    let mut search = Search { names: vec![function.name().clone()], is_found: false };
    search.visit(&function.body);
    search.is_found
}

struct Search {
    /// The function, and the variables that hold its results.
    names: Vec<Ident>,
    is_found: bool,
}

impl Search {
    fn is_own(&self, expr: &Node) -> bool {
        let expr = expr.peel();
        match expr.kind {
            Kind::Path => expr.name().is_some_and(|name| self.names.contains(&name)),
            Kind::MethodCall => expr.name().as_ref() == self.names.first(),
            Kind::Call | Kind::Try => self.is_own(expr.first()),
            _ => false,
        }
    }

    fn visit_all(&mut self, nodes: &[&Node]) {
        nodes.iter().for_each(|node| self.visit(node));
    }

    /// Visits an expression whose own value is used up.
    fn used_up(&mut self, expr: &Node) {
        let expr = expr.peel();
        match expr.kind {
            Kind::Try => self.used_up(expr.first()),
            Kind::Path => {}
            Kind::Call if self.is_own(expr) => self.visit(expr.last()),
            Kind::MethodCall if self.is_own(expr) => self.visit_all(&expr.operands()),
            _ => self.visit(expr),
        }
    }

    fn visit(&mut self, node: &Node) {
        if let Some((name, value)) = stored(node).filter(|(_, value)| self.is_own(value)) {
            self.used_up(value);
            return self.names.push(name);
        }
        let is_boxed =
            || matches!(around_argument(node.first()), Some(Position::Pointer | Position::Pin));
        match (node.kind, &node.operands()[..]) {
            _ if self.is_own(node) => self.is_found = true,
            (Kind::Macro | Kind::Item, _) => self.is_found |= names_any(node, &self.names),
            (Kind::Await, _) => self.used_up(node.first()),
            (Kind::For, [_, source, body]) => {
                self.used_up(source);
                self.visit(body);
            }
            (Kind::Call, _) if is_boxed() => {
                node.arguments().into_iter().for_each(|given| self.used_up(given))
            }
            (Kind::MethodCall, _) if is_adaptor(node) || node.is_named(CONSUMERS) => {
                self.used_up(node.first());
                // Other adaptors hand on what their closures give, as `map` does on an `Option`.
                if !node.is_named(&["chain", "zip", "flat_map"]) {
                    return self.visit(node.last());
                }
                for given in node.arguments() {
                    self.used_up(if given.kind == Kind::Closure { given.last() } else { given });
                }
            }
            (_, operands) => self.visit_all(operands),
        }
    }
}
