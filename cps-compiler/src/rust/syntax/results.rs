//! The expressions whose values a body returns.
//!
//! ```text
//! { if a { return x } Some(if b { y } else { z }) }    =>    x, y, z
//! ```

use super::exprs::{self, peel};
use super::walk::{VisitMut, visit_mut};
use syn::{Block, Expr};

/// Gives `action` each expression that `body` returns, as it is or inside constructors such as
/// `Some(..)` and `Box::pin(..)`. A `return` that a macro hides is not found.
pub fn each_result(body: &mut Block, action: &mut dyn FnMut(&Expr)) {
    struct Returns<'a>(&'a mut dyn FnMut(&Expr));
    impl VisitMut for Returns<'_> {
        fn visit_item_mut(&mut self, _: &mut syn::Item) {}

        fn visit_expr_mut(&mut self, expr: &mut Expr) {
            if let Expr::Return(syn::ExprReturn { expr: Some(value), .. }) = expr {
                each_value(value, self.0);
            }
            if !matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
                visit_mut::visit_expr_mut(self, expr);
            }
        }
    }
    Returns(action).visit_block_mut(body);
    of_block(body, action);
}

fn of_block(block: &Block, action: &mut dyn FnMut(&Expr)) {
    if let Some(syn::Stmt::Expr(tail, None)) = block.stmts.last() {
        each_value(tail, action);
    } else if let Some(syn::Stmt::Macro(syn::StmtMacro { mac, semi_token: None, .. })) =
        block.stmts.last()
    {
        action(&Expr::Macro(syn::ExprMacro { attrs: Vec::new(), mac: mac.clone() }));
    }
}

/// Like `each_result`, for the value of one expression.
pub fn each_value(expr: &Expr, action: &mut dyn FnMut(&Expr)) {
    match peel(expr) {
        Expr::Block(syn::ExprBlock { block, label: None, .. })
        | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => of_block(block, action),
        Expr::If(choice) => {
            of_block(&choice.then_branch, action);
            choice.else_branch.iter().for_each(|(_, other)| each_value(other, action));
        }
        Expr::Match(choice) => choice.arms.iter().for_each(|arm| each_value(&arm.body, action)),
        Expr::Cast(cast) => each_value(&cast.expr, action),
        Expr::Tuple(tuple) => tuple.elems.iter().for_each(|part| each_value(part, action)),
        Expr::Struct(made) => made.fields.iter().for_each(|field| each_value(&field.expr, action)),
        Expr::Call(call) if call.args.len() == 1 && wraps(&call.func) => {
            each_value(&call.args[0], action);
        }
        Expr::MethodCall(call) if call.method == "boxed" || call.method == "boxed_local" => {
            each_value(&call.receiver, action);
        }
        Expr::Return(_) => {}
        other => action(other),
    }
}

fn wraps(function: &Expr) -> bool {
    let is_pointer = |end: &[&str]| exprs::path_ends_with(function, end);
    exprs::is_constructor(function)
        || is_pointer(&["Box", "pin"])
        || ["Box", "Rc", "Arc"].iter().any(|name| is_pointer(&[name, "new"]))
}
