//! Replaces each call of the runtime with plain Rust, or with a helper that the output declares.
//!
//! ```text
//! rt::next(&mut iter)    =>    iter.next()
//! ```

use super::values::Values;
use crate::names::has_word;
use crate::rust::syntax::generated::runtime_item;
use crate::rust::syntax::macros::visit_arguments;
use crate::rust::syntax::standard_types::is_iterator;
use crate::rust::syntax::{VisitMut, exprs, peel, rt, types, visit_mut};
use crate::rust::tree::{Var, Variables};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::BTreeMap;
use syn::{Block, Expr, Stmt, parse_quote};

/// The helper that stands for the runtime's function `wanted`, under the name `name`.
fn helper(wanted: &str, name: &Ident) -> Option<TokenStream> {
    let option = quote!(::core::option::Option);
    // Of equal items, the standard `min` takes the first and `max` the last.
    let stays = if wanted.contains("min") { quote!(is_le) } else { quote!(is_gt) };
    Some(match wanted {
        "min_by" | "max_by" => quote! {
            fn #name<T>(order: ::core::cmp::Ordering, earlier: T, later: T) -> T {
                if order.#stays() { earlier } else { later }
            }
        },
        "keep_min" | "keep_max" => quote! {
            fn #name<T: Ord>(best: #option<T>, item: T) -> #option<T> {
                let #option::Some(best) = best else { return #option::Some(item) };
                #option::Some(if best.cmp(&item).#stays() { best } else { item })
            }
        },
        "keep_min_by_key" | "keep_max_by_key" => quote! {
            fn #name<K: Ord, T>(best: #option<(K, T)>, item: (K, T)) -> #option<(K, T)> {
                let #option::Some(best) = best else { return #option::Some(item) };
                #option::Some(if best.0.cmp(&item.0).#stays() { best } else { item })
            }
        },
        "keep_last" => quote! {
            fn #name<T>(_earlier: #option<T>, item: T) -> #option<T> { #option::Some(item) }
        },
        "without_key" => quote! {
            fn #name<K, T>(best: #option<(K, T)>) -> #option<T> { #option::Some(best?.1) }
        },
        "paired" => quote! {
            fn #name<T>(so_far: #option<T>, item: T) -> (#option<T>, T) { (so_far, item) }
        },
        "next_inner" => quote! {
            /// The next item of an inner iterator, which is dropped once it has run out.
            fn #name<I: Iterator>(inner: &mut #option<I>) -> #option<I::Item> {
                let item = inner.as_mut()?.next();
                if item.is_none() { *inner = #option::None; }
                item
            }
        },
        _ => return None,
    })
}

pub struct RuntimeCalls<'a> {
    pub variables: &'a mut Variables,
    /// The path of `Vec`.
    pub vec: TokenStream,
    /// The name and the declaration of each helper in use.
    pub helpers: BTreeMap<String, (Ident, TokenStream)>,
}

/// The path of what `expr` calls, after that of the runtime.
fn callee_of(expr: &Expr) -> Option<String> {
    let Expr::Call(call) = expr else { return None };
    let Expr::Path(callee) = peel(&call.func) else { return None };
    let mut names = callee.path.segments.iter().map(|segment| segment.ident.to_string());
    (rt() == names.next()?).then(|| names.collect::<Vec<_>>().join("::"))
}

/// Whether `statement` only has rustc check something.
fn is_check(statement: &Stmt) -> bool {
    let is_question = |mac: &syn::Macro| runtime_item(&mac.path).is_some();
    let is_check = |expr: &Expr| match expr {
        Expr::Macro(call) => is_question(&call.mac),
        other => callee_of(other).is_some_and(|name| name == "extendable"),
    };
    match statement {
        Stmt::Macro(call) => is_question(&call.mac),
        Stmt::Expr(expr, Some(_)) => is_check(expr),
        Stmt::Local(local) => {
            types::text(&local.pat) == "()" && local.init.iter().any(|init| is_check(&init.expr))
        }
        _ => false,
    }
}

fn method(receiver: Expr, name: &str) -> Expr {
    let name = quote::format_ident!("{name}");
    let mut call: syn::ExprMethodCall = parse_quote!(x.#name());
    *call.receiver = exprs::unwrap(receiver);
    call.into()
}

fn without_borrow(operand: Expr) -> Expr {
    match exprs::unwrap(operand) {
        Expr::Reference(borrow) => *borrow.expr,
        other => other,
    }
}

impl RuntimeCalls<'_> {
    /// A value that ends here. Unless dropping it runs code, it may as well end with its scope.
    fn discarded(&self, value: Expr) -> Expr {
        let parts = match &value {
            Expr::Tuple(tuple) => tuple.elems.iter().collect(),
            other => vec![other],
        };
        let is_quiet = |part: &&Expr| {
            Var::of(part).is_some_and(|var| !Values(self.variables).has_destructor(var))
        };
        let parts: Vec<&Expr> = parts.into_iter().filter(|part| !is_quiet(part)).collect();
        match parts[..] {
            [] => exprs::unit(),
            [only] => parse_quote!(::core::mem::drop(#only)),
            _ => parse_quote!(::core::mem::drop((#(#parts),*))),
        }
    }

    fn replacement(&mut self, name: &str, mut given: Vec<Expr>) -> Option<Expr> {
        Some(match name {
            "source" | "returned" | "compared" | "lent" | "Reborrow::cps_mut" => given.remove(0),
            "noted" | "adapted" => given.remove(0),
            "tied" | "after" => given.remove(1),
            "iter" | "iter_mut" => method(without_borrow(given.remove(0)), name),
            "into_iter" => method(given.remove(0), name),
            "next" | "at_least" => {
                let iterator = without_borrow(given[0].clone());
                let found = Var::of(&iterator).and_then(|var| self.variables[var].found.as_ref());
                match (name, found.is_some_and(|found| is_iterator(&found.ty))) {
                    ("next", true) => method(iterator, name),
                    ("next", _) => parse_quote!(::core::iter::Iterator::next(#(#given)*)),
                    (_, true) => parse_quote!(#iterator.size_hint().0),
                    _ => parse_quote!(::core::iter::Iterator::size_hint(#(#given)*).0),
                }
            }
            "argument" => parse_quote!(::core::clone::Clone::clone(#(#given)*)),
            "discard" => self.discarded(given.remove(0)),
            "nothing_of" => exprs::unit(),
            "never" => parse_quote!(::core::unreachable!()),
            "Kept::gone" => parse_quote!(::core::option::Option::None),
            "Vec::new" => syn::parse2({
                let vec = &self.vec;
                quote!(#vec::new())
            })
            .ok()?,
            _ => {
                if !self.helpers.contains_key(name) {
                    let own = self.variables.names.fresh(name.rsplit(':').next()?);
                    self.helpers.insert(name.to_owned(), (own.clone(), helper(name, &own)?));
                }
                exprs::call_expr(self.helpers[name].0.clone(), given)
            }
        })
    }
}

impl VisitMut for RuntimeCalls<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_block_mut(&mut self, block: &mut Block) {
        block.stmts.retain(|statement| !is_check(statement));
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        if has_word(&mac.tokens, &[&rt().to_string()]) {
            visit_arguments(mac, &mut |argument| self.visit_expr_mut(argument));
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        // `Type::<T>::new().is(value)` gives a value the type that is expected of it.
        if let Expr::MethodCall(call) = expr
            && callee_of(&call.receiver).is_some_and(|name| name == "Type::new")
            && let Expr::Call(made) = &*call.receiver
            && let Expr::Path(callee) = &*made.func
        {
            let (ty, value) = (&callee.path.segments[1].arguments, &call.args);
            *expr = parse_quote!(::core::convert::identity #ty(#value));
        }
        visit_mut::visit_expr_mut(self, expr);
        if let (Some(name), Expr::Call(call)) = (callee_of(expr), &*expr) {
            // In parentheses, `returned` is a statement that uses up the result of a call.
            let name = if matches!(*call.func, Expr::Paren(_)) { "discard" } else { &name };
            if let Some(plain) = self.replacement(name, call.args.iter().cloned().collect()) {
                *expr = plain;
            }
        }
    }
}
