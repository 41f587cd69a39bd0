//! Finds the plain signs that code relies on where a local is. A machine's locals move.
//!
//! ```text
//! f(&raw const local)    =>    refused
//! ```

use crate::names::is_listed;
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::exprs::{self, path_ends_with};
use crate::rust::syntax::{Kind, Message, Refusal, contains, find, peel, refuse};
use crate::rust::tree::Var;
use syn::Expr;
use syn::spanned::Spanned;

/// A raw pointer to a local would dangle once the frame has moved, and the borrow checker would not
/// notice.
pub fn check_addresses(group: &CallGroup) -> Result<(), Refusal> {
    let is_local = |place: &Expr| {
        Var::of(exprs::root(place)).is_some_and(|var| {
            let is_pointer =
                group.variables[var].kind.is_plain() && group.variables[var].kind != Kind::Scalar;
            !((is_pointer && Var::of(place).is_none())
                || contains(place, |part| matches!(part, Expr::Unary(_))))
        })
    };
    let borrows_local =
        |expr: &Expr| matches!(peel(expr), Expr::Reference(reference) if is_local(&reference.expr));
    let takes_address = |expr: &Expr| match expr {
        Expr::RawAddr(address) => is_local(&address.expr),
        Expr::Cast(cast) => matches!(*cast.ty, syn::Type::Ptr(_)) && borrows_local(&cast.expr),
        Expr::Macro(call) => call
            .mac
            .path
            .segments
            .last()
            .is_some_and(|last| last.ident.to_string().starts_with("addr_of")),
        Expr::Call(call) => {
            let calls = |end: &[&str]| path_ends_with(&call.func, end);
            let of_reference = ["from_ref", "from_mut"]
                .iter()
                .any(|name| calls(&[name]) && !calls(&["slice", name]));
            (of_reference || calls(&["NonNull", "from"])) && call.args.iter().any(borrows_local)
        }
        Expr::MethodCall(call) => {
            let is_inline = Var::of(&call.receiver).is_some_and(|var| {
                !matches!(group.variables[var].kind, Kind::Shared | Kind::Unique)
            });
            is_inline && is_listed(&call.method.to_string(), &["as_ptr", "as_mut_ptr"])
        }
        Expr::Block(block) => block.block.stmts.iter().any(|statement| match statement {
            syn::Stmt::Local(syn::Local {
                pat: syn::Pat::Type(typed), init: Some(init), ..
            }) => matches!(*typed.ty, syn::Type::Ptr(_)) && borrows_local(&init.expr),
            _ => false,
        }),
        _ => false,
    };
    let has_pointer_parameter = group
        .members
        .iter()
        .flat_map(|member| &member.parameters)
        .any(|parameter| matches!(parameter.ty, syn::Type::Ptr(_)));
    let passes_address = |expr: &Expr| {
        has_pointer_parameter
            && group.variables.tags.of_call(expr).is_some()
            && exprs::arguments(expr).into_iter().any(borrows_local)
    };
    let span_of = |expr: &Expr| (takes_address(expr) || passes_address(expr)).then(|| expr.span());
    let found = group.members.iter().find_map(|member| find(&member.body, span_of));
    found.map_or(Ok(()), |span| refuse(span, Message::AddressOfLocal))
}
