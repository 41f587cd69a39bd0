//! Gives the loops of a saved machine iterators that can be saved. Where the types are not the standard
//! ones that have a stand-in, all stays as it was.
//!
//! ```text
//! source(v.into_iter().enumerate())    =>    source(savable(opened(v.into_iter()).enumerate()))
//! ```

use crate::rust::syntax::{exprs, hidden, rt};
use proc_macro2::{Ident, Span};
use syn::{Expr, parse_quote};

/// Rewrites `expr` if it marks the iterator of a loop.
pub fn make_savable(expr: &mut Expr) {
    if let (true, Expr::Call(call)) =
        (exprs::runtime_callee(expr).is_some_and(|name| name == "source"), expr)
    {
        for iterator in &mut call.args {
            open_adaptors(iterator);
            through("savable", iterator);
        }
    }
}

fn through(method: &str, iterator: &mut Expr) {
    let (rt, given, method) = (rt(), hidden("given"), Ident::new(method, Span::call_site()));
    *iterator =
        parse_quote!((match #iterator { #given => #rt::type_at(&#given).ask().#method(#given) }));
}

fn open_adaptors(expr: &mut Expr) {
    let is_wrapper = exprs::runtime_callee(expr).is_some()
        || exprs::callee_is(expr, &["IntoIterator", "into_iter"]);
    let is_reversal = exprs::callee_is(expr, &["Iterator", "rev"]);
    match expr {
        Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
            open_adaptors(expr)
        }
        Expr::Call(call) if is_wrapper => call.args.iter_mut().for_each(open_adaptors),
        // The inliner writes this, for a `rev` that it has moved to the source.
        Expr::Call(call) if is_reversal => {
            let mut source = exprs::take(&mut call.args[0]);
            open_adaptors(&mut source);
            through("reversible", &mut source);
            *expr = parse_quote!(#source.rev());
        }
        // A place would be moved, though its method may only borrow it.
        Expr::MethodCall(call) if !exprs::is_place(&call.receiver) => {
            let method = match call.method.to_string().as_str() {
                "rev" => "reversible",
                "enumerate" | "zip" | "cloned" | "copied" => "opened",
                _ => return,
            };
            call.args.iter_mut().chain([&mut *call.receiver]).for_each(open_adaptors);
            through(method, &mut call.receiver);
        }
        _ => {}
    }
}
