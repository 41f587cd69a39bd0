//! Guards the drop of a boxed closure that another one captures and calls.
//!
//! ```text
//! move |x| k(x)    =>    { let k = <k, dropped under a guard>; move |x| k(x) }
//! ```
//!
//! rustc says whether the variable holds such a closure. Any other stays as it is.

use crate::names::count_ident;
use crate::rust::emit::lints::clippy_allowances;
use crate::rust::syntax::exprs::is_capitalised;
use crate::rust::syntax::generated::{hidden, rt};
use crate::rust::syntax::search::contains;
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use crate::rust::tree::function::Function;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, ExprClosure, Pat};

/// The runtime tells the kinds of closure apart for this many parameters.
const MOST_ARGUMENTS: usize = 5;

#[derive(Default)]
struct Bindings(Vec<syn::PatIdent>);

impl VisitMut for Bindings {
    fn visit_pat_mut(&mut self, pattern: &mut Pat) {
        if let Pat::Ident(binding) = pattern {
            self.0.push(binding.clone());
        }
        visit_mut::visit_pat_mut(self, pattern);
    }
}

/// Statements that stand before `closure`, which is written in `function`.
pub fn guarded_captures(function: &Function, closure: &ExprClosure) -> TokenStream {
    let mut calls: Vec<(Ident, usize)> = Vec::new();
    contains(&closure.body, &mut |part| {
        if let Expr::Call(call) = part
            && let Expr::Path(callee) = &*call.func
        {
            calls.extend(callee.path.get_ident().map(|name| (name.clone(), call.args.len())));
        }
        false
    });
    let mut bindings = Bindings::default();
    bindings.visit_block_mut(&mut function.source.block.clone());
    for input in &function.source.sig.inputs {
        if let syn::FnArg::Typed(typed) = input {
            bindings.visit_pat_mut(&mut typed.pat.clone());
        }
    }
    // Another type can only stand in for a variable that the closure owns and only calls.
    let is_only_called = |(index, (name, arity)): &(usize, &(Ident, usize))| {
        let is_named = |(other, _): &&(Ident, usize)| other == name;
        let mut declared = bindings.0.iter().filter(|binding| binding.ident == *name).peekable();
        (closure.capture.is_some() && *arity <= MOST_ARGUMENTS && !is_capitalised(name))
            && calls.iter().position(|call| is_named(&call)) == Some(*index)
            && count_ident(closure, |word| word == name) == calls.iter().filter(is_named).count()
            && (declared.peek().is_some() && declared.all(|binding| binding.mutability.is_none()))
    };
    let captured = calls.iter().enumerate().filter(is_only_called);
    captured.map(|(_, (name, arity))| capture(name, *arity)).collect()
}

fn capture(name: &Ident, arity: usize) -> TokenStream {
    let (rt, allowances, held) = (rt(), clippy_allowances(), hidden("held"));
    let given: Vec<Ident> = (0..arity).map(|index| hidden(&index.to_string())).collect();
    let units = given.iter().map(|_| quote!(()));
    quote! {
        #allowances
        let #name = {
            use #rt::{IsOther as _, IsShared as _};
            #rt::type_at(&#name).ask().way_to_capture()
        }
        .capture(
            #name,
            #rt::Type::<#rt::Box<dyn ::core::ops::FnOnce(#(#units),*)>>::new(),
            |#held| #rt::Box::new(move |#(#given),*| #held.take()(#(#given),*)),
        );
    }
}
