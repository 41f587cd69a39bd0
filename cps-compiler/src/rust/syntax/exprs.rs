//! Small questions about the shape of an expression, and ways to make one.

use super::types;
pub use cps_guard_compiler::syntax::tokens::is_capitalised;
use proc_macro2::{Ident, Span};
use quote::ToTokens;

use syn::{BinOp, Block, Expr, ExprCall, Stmt, UnOp, parse_quote};

/// How an expression uses an operand.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Value,
    /// Borrowed or projected.
    Place,
    /// Borrowed or consumed, as the method decides.
    Receiver,
}

pub fn peel(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => peel(&inner.expr),
        Expr::Group(inner) => peel(&inner.expr),
        _ => expr,
    }
}

/// The printer puts parentheses back where they are needed.
pub fn unwrap(expr: Expr) -> Expr {
    match expr {
        Expr::Paren(inner) => unwrap(*inner.expr),
        Expr::Group(inner) => unwrap(*inner.expr),
        _ => expr,
    }
}

pub fn unit() -> Expr {
    parse_quote!(())
}

pub fn is_unit(expr: &Expr) -> bool {
    matches!(expr, Expr::Tuple(tuple) if tuple.elems.is_empty())
}

pub fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::PLACEHOLDER)
}

pub fn path_expr(ident: Ident) -> Expr {
    Expr::Path(syn::ExprPath { attrs: Vec::new(), qself: None, path: ident.into() })
}

pub fn block_expr(block: Block) -> Expr {
    Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block })
}

pub fn call_expr(function: Ident, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    let (paren_token, func) = (syn::token::Paren(function.span()), Box::new(path_expr(function)));
    Expr::Call(ExprCall {
        attrs: Vec::new(),
        func,
        paren_token,
        args: arguments.into_iter().collect(),
    })
}

pub fn callee_name(call: &ExprCall) -> Option<String> {
    let Expr::Path(path) = &*call.func else { return None };
    Some(path.path.get_ident()?.to_string())
}

/// Whether `expr` calls a function whose path ends in `end`.
pub fn callee_is(expr: &Expr, end: &[&str]) -> bool {
    matches!(peel(expr), Expr::Call(call) if path_ends_with(&call.func, end))
}

/// The name of the runtime's function that `expr` calls.
pub fn runtime_callee(expr: &Expr) -> Option<String> {
    let Expr::Call(call) = peel(expr) else { return None };
    let Expr::Path(callee) = &*call.func else { return None };
    crate::rust::syntax::generated::runtime_item(&callee.path).map(ToString::to_string)
}

pub fn is_compound_assignment(operator: &BinOp) -> bool {
    use BinOp::{
        AddAssign, BitAndAssign, BitOrAssign, BitXorAssign, DivAssign, MulAssign, RemAssign,
        SubAssign,
    };
    matches!(operator, AddAssign(_) | SubAssign(_) | MulAssign(_) | DivAssign(_) | RemAssign(_))
        || matches!(operator, BitXorAssign(_) | BitAndAssign(_) | BitOrAssign(_))
        || matches!(operator, BinOp::ShlAssign(_) | BinOp::ShrAssign(_))
}

pub fn is_comparison(operator: &BinOp) -> bool {
    matches!(
        operator,
        BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_)
    )
}

pub fn is_lazy(operator: &BinOp) -> bool {
    matches!(operator, BinOp::And(_) | BinOp::Or(_))
}

/// What a field access, index or dereference looks into.
pub fn projected(expr: &Expr) -> Option<&Expr> {
    match peel(expr) {
        Expr::Field(field) => Some(&field.base),
        Expr::Index(index) => Some(&index.expr),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Some(&unary.expr),
        _ => None,
    }
}

pub fn root(expr: &Expr) -> &Expr {
    projected(expr).map_or(peel(expr), root)
}

/// `value` for the right side of an assignment, where the braces of a block would earn a lint.
pub fn assigned(value: Expr) -> Expr {
    if matches!(value, Expr::Block(_)) { syn::parse_quote!((#value)) } else { value }
}

pub fn is_place(expr: &Expr) -> bool {
    projected(expr).is_some() || matches!(peel(expr), Expr::Path(_))
}

/// Whether `path` may name a static or a variable of the enclosing function, as opposed to the
/// constant of a type.
pub fn may_name_static(path: &syn::ExprPath) -> bool {
    let is_in_capitals =
        |name: String| name.contains(char::is_uppercase) && !name.contains(char::is_lowercase);
    !is_associated(path)
        && path.path.segments.last().is_some_and(|last| is_in_capitals(last.ident.to_string()))
}

/// Whether `path` is spelled like an item of a type.
pub fn is_associated(path: &syn::ExprPath) -> bool {
    let owner = path.path.segments.iter().rev().nth(1).map(|segment| segment.ident.to_string());
    let is_type =
        |name: String| name.starts_with(char::is_uppercase) || types::is_primitive_name(&name);
    path.qself.is_some() || owner.is_some_and(is_type)
}

pub fn tail_of(block: &mut Block) -> Option<&mut Expr> {
    match block.stmts.last_mut() {
        Some(Stmt::Expr(tail, None)) => Some(tail),
        _ => None,
    }
}

pub fn attributes(expr: &mut Expr) -> Option<&mut Vec<syn::Attribute>> {
    macro_rules! of {
        ($($variant:ident)*) => {
            match expr { $(Expr::$variant(inner) => Some(&mut inner.attrs),)* _ => None }
        };
    }
    of!(Array Assign Async Await Binary Block Break Call Cast Closure Const Continue Field ForLoop
        Group If Index Let Lit Loop Macro Match MethodCall Paren Path Range RawAddr Reference Repeat
        Return Struct Try Tuple Unary Unsafe While)
}

/// The generic arguments that a call writes out.
pub fn written_generics(call: &Expr) -> Option<&syn::AngleBracketedGenericArguments> {
    match peel(call) {
        Expr::MethodCall(call) => call.turbofish.as_ref(),
        Expr::Call(call) => written_generics(&call.func),
        Expr::Path(path) => match &path.path.segments.last()?.arguments {
            syn::PathArguments::AngleBracketed(arguments) => Some(arguments),
            _ => None,
        },
        _ => None,
    }
}

/// The operands of a call, with the receiver first.
pub fn arguments(call: &Expr) -> Vec<&Expr> {
    match call {
        Expr::MethodCall(call) => std::iter::once(&*call.receiver).chain(&call.args).collect(),
        Expr::Call(call) => call.args.iter().collect(),
        _ => Vec::new(),
    }
}

pub fn start_of(expr: &Expr) -> Span {
    expr.to_token_stream().into_iter().next().map_or_else(Span::call_site, |token| token.span())
}

pub fn construct_name(expr: &Expr) -> &'static str {
    match peel(expr) {
        Expr::If(_) => "if",
        Expr::Match(_) => "match",
        Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) => "loop",
        Expr::Block(_) | Expr::Unsafe(_) => "block",
        _ => "call",
    }
}

/// Whether `expr` is a path whose last names are `end`.
pub fn path_ends_with(expr: &Expr, end: &[&str]) -> bool {
    let Expr::Path(syn::ExprPath { path, .. }) = peel(expr) else { return false };
    let last = path.segments.iter().skip(path.segments.len().saturating_sub(end.len()));
    path.segments.len() >= end.len() && last.zip(end).all(|(segment, name)| segment.ident == name)
}

/// Whether `callee` is spelled like a tuple struct or a variant.
pub fn is_constructor(callee: &Expr) -> bool {
    let Expr::Path(syn::ExprPath { path, .. }) = callee else { return false };
    path.segments.last().is_some_and(|last| is_capitalised(&last.ident))
}
