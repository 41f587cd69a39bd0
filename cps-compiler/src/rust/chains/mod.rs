//! Turns iterator chains and `Option` and `Result` combinators whose closures make a recursive call into loops and
//! matches, which an engine can then take.
//!
//! ```text
//! kids.iter().map(|k| size(k)).sum()    =>    { let mut total = start(); for k in kids.iter() { total.step(size(k)) } total.finish() }
//! ```

mod captures;
mod combinators;
mod consumers;
mod iterators;
mod loops;
mod namesakes;

pub use captures::Checking;
pub use loops::take_lent_source;

use super::methods;
use super::syntax::{self, contains, peel};
use super::tags::has_site;
use super::variables::{Kind, Var, VarSet, Variables, rt};
use crate::names::unraw;
use crate::rust::walk::{Visit, VisitMut, visit_mut};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, Lifetime, parse_quote};

/// What the rewriting needs to know about the function.
pub struct Context {
    pub checking: Checking,
    /// For each site, whether it calls a method that takes `self` by value.
    pub consuming_sites: Vec<bool>,
}

pub fn inline(body: &mut Expr, variables: &mut Variables, context: &Context) {
    let reused = captures::used_again(body);
    Inliner { variables, context, reused, arguments: Vec::new() }.visit_expr_mut(body);
}

struct Inliner<'a> {
    variables: &'a mut Variables,
    context: &'a Context,

    reused: VarSet,
    /// The arguments of the chain being rewritten that are not functions, last first, and their variables.
    arguments: Vec<(Ident, Expr)>,
}

/// The variables that a closure takes from its surroundings.
fn captured(function: &Expr) -> VarSet {
    struct Bound(VarSet);
    impl Visit for Bound {
        fn visit_pat(&mut self, pattern: &syn::Pat) {
            self.0.extend(Var::all_in(pattern));
        }
    }
    let mut bound = Bound(VarSet::new());
    bound.visit_expr(function);
    &Var::all_in(function) - &bound.0
}

fn passes_call(call: &ExprMethodCall) -> bool {
    call.args.iter().any(|argument| matches!(peel(argument), Expr::Closure(_) | Expr::Path(_)) && has_site(argument))
}

/// Makes `return` and `?` leave a labelled block.
struct Exits<'a>(&'a Lifetime, &'a mut Variables);

impl VisitMut for Exits<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        let (label, rt) = (self.0, rt());
        match expr {
            Expr::Return(syn::ExprReturn { expr: value, .. }) => *expr = parse_quote!(break #label #value),
            Expr::Try(syn::ExprTry { expr: operand, .. }) => {
                let [value, residual] =
                    ["value", "residual"].map(|name| self.1.temporary(name, None)).map(|var| self.1.mark(var));
                *expr = parse_quote!(match #rt::Try::branch(#operand) {
                    #rt::Continue(#value) => #value,
                    #rt::Break(#residual) => break #label (#rt::FromResidual::from_residual(#residual)),
                });
            }
            _ => {}
        }
    }
}

/// Renames a closure's own labels, which would otherwise shadow those around it and earn a warning.
struct OwnLabels;

impl OwnLabels {
    fn rename(label: &mut Lifetime) {
        label.ident = Ident::new(&format!("{}_in_closure", unraw(&label.ident)), label.ident.span());
    }
}

impl VisitMut for OwnLabels {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_label_mut(&mut self, label: &mut syn::Label) {
        Self::rename(&mut label.name);
    }
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Break(syn::ExprBreak { label, .. }) | Expr::Continue(syn::ExprContinue { label, .. }) = expr {
            label.iter_mut().for_each(Self::rename);
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

impl Inliner<'_> {
    fn variable(&mut self, name: &str, mutable: bool, kind: Kind) -> Ident {
        let var = self.variables.temporary(name, None);
        (self.variables[var].mutable, self.variables[var].kind, self.variables[var].generated) = (mutable, kind, false);
        (self.variables[var].mentions, self.variables[var].is_open) = (1, mutable && kind == Kind::Unknown);
        self.variables.mark(var)
    }

    fn item(&mut self) -> Ident {
        self.variable("item", false, Kind::Unknown)
    }

    /// A variable for an argument, which is evaluated beside the source so that its temporaries last as long.
    fn argument(&mut self, value: &Expr) -> TokenStream {
        if syntax::is_constant(value) {
            return quote!(#value);
        }
        let name = self.variable("argument", false, Kind::Unknown);
        self.arguments.push((name.clone(), value.clone()));
        quote!(#name)
    }

    /// The code of `function(arguments)`.
    fn apply(&mut self, function: &Expr, arguments: &[TokenStream]) -> Option<TokenStream> {
        let closure = match peel(function) {
            Expr::Closure(closure) => closure,
            Expr::Path(path) if Var::of(function).is_none() => return Some(quote!(#path(#(#arguments),*))),
            _ => return None,
        };
        // A `move` closure works on copies, and a macro may hide a `return` that means the closure.
        let is_unchanging = |var: &Var| self.variables[*var].kind.is_plain() && !self.variables[*var].mutable;
        let has_macro = contains(
            &closure.body,
            &mut |part| matches!(part, Expr::Macro(call) if !super::macros::is_inert(&call.mac)),
        );
        if closure.inputs.len() != arguments.len()
            || closure.asyncness.is_some()
            || has_macro
            || (closure.capture.is_some() && !captured(function).iter().all(is_unchanging))
        {
            return None;
        }
        let mut body = (*closure.body).clone();
        let is_own_scope = !matches!(body, Expr::Block(_)) && has_site(&body) && syntax::has_temporaries(&mut body);
        let label = self.variables.names.label(if is_own_scope { syntax::CLOSURE_BODY } else { "closure" });
        let leaves = contains(&body, &mut |part| matches!(part, Expr::Return(_) | Expr::Try(_)));
        OwnLabels.visit_expr_mut(&mut body);
        Exits(&label, self.variables).visit_expr_mut(&mut body);
        let mut bindings = TokenStream::new();
        for (pattern, argument) in closure.inputs.iter().zip(arguments) {
            if syntax::whole_binding(pattern).is_some() {
                bindings.extend(quote!(let #pattern = #argument;));
            } else {
                let whole = self.item();
                bindings.extend(quote!(let #whole = #argument; let #pattern = #whole;));
            }
        }
        let (label, result) =
            ((leaves || is_own_scope).then(|| quote!(#label:)), self.variable("result", false, Kind::Unknown));
        let ty = if let syn::ReturnType::Type(_, ty) = &closure.output { Some(quote!(: #ty)) } else { None };
        Some(quote!({ #bindings let #result #ty = #label { #body }; #result }))
    }
}

impl VisitMut for Inliner<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let rewritten = match expr {
            Expr::MethodCall(call) => {
                let may_combine = passes_call(call) && !methods::is_iterator(&call.receiver);
                let chained = self.extension(call).or_else(|| self.chain(call));
                chained.or_else(|| may_combine.then(|| self.combinator(call)).flatten())
            }
            Expr::ForLoop(repeat) => self.for_loop(repeat),
            _ => None,
        };
        if let Some(rewritten) = rewritten {
            *expr = rewritten;
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}
