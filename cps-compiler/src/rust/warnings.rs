//! Warnings. On stable Rust, a macro can only give one by using a deprecated item that carries the message.

use super::attributes;
use super::function::Function;
use super::group::Group;
use super::options::Engine;
use super::syntax::{contains, peel};
use super::tags::Tag;
use super::types::{parameter_names, text};
use super::variables::rt_at;
use super::walk::{Visit, visit};
use crate::names::count_ident;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Item};

#[derive(Clone)]
pub struct Warning {
    pub span: Span,
    pub message: String,
}

impl Warning {
    pub fn new(span: Span, message: &str) -> Warning {
        Warning { span, message: message.to_owned() }
    }

    /// A statement that gives the warning.
    fn statement(&self) -> TokenStream {
        let (note, declared) = (format!("cps: {}", self.message), Ident::new("CpsWarning", Span::call_site()));
        let used = Ident::new("CpsWarning", self.span);
        quote!({ #[deprecated(note = #note)] struct #declared; let #used = #used; })
    }
}

pub fn statements(warnings: &[Warning]) -> TokenStream {
    warnings.iter().map(Warning::statement).collect()
}

/// Something that a machine relies on and that only the types can confirm. The runtime has a warning of each name.
#[derive(Clone, Copy, PartialEq)]
pub enum Reliance {
    PureDeref,
    NoDestructor,
    StandardIterator,
    StandardMacro,
    Variable,
}

impl Reliance {
    /// The method that warns if its receiver is the answer no.
    pub fn warning(self, span: Span) -> Ident {
        let name = match self {
            Reliance::PureDeref => "deref_runs_late",
            Reliance::NoDestructor => "constant_is_made_late",
            Reliance::StandardIterator => "iterator_is_not_standard",
            Reliance::StandardMacro => "macro_is_not_standard",
            Reliance::Variable => "name_is_a_constant",
        };
        Ident::new(name, span)
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Reliance::PureDeref => "what waits for a call is reached through standard pointers and slices",
            Reliance::NoDestructor => "the constants before a call have no destructor",
            Reliance::StandardIterator => "the iterators are the standard library's",
            Reliance::StandardMacro => "the macros are the standard library's",
            Reliance::Variable => "the names in patterns are not constants",
        }
    }
}

/// A statement that warns unless `name`, in a pattern, is a constant and not a new variable.
pub fn must_be_constant(name: &Ident) -> TokenStream {
    let (rt, found) = (rt_at(name.span()), Ident::new("CPS_CONSTANT", name.span()));
    let note = "cps: this is a variable, but a machine takes a capitalised name for a constant. Write it in lower case, \
        or use `#[stack_safe]`";
    quote_spanned!(name.span()=> #rt::must_be_constant!(#name as #found, #note);)
}

pub const LOSES_LOCATION: &str = "only a machine keeps the location of `#[track_caller]` at any depth, and this function \
    cannot have one (`cps explain` says why). Pass `Location::caller()` to a recursive helper instead";

/// What an engine with no segments around it would skip or leave unprotected.
pub fn unguarded(group: &Group, engine: Engine) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for member in &group.members {
        let attributes = &member.source.attrs;
        warnings.extend(attributes.iter().filter(|attribute| attributes::is_macro(attribute)).map(|attribute| {
            let message = "this attribute would act only on the outermost call, since the others do not enter the \
                function. Put it on a wrapper, or use `#[stack_safe]` with the default features";
            Warning::new(attribute.path().span(), message)
        }));
        if engine == Engine::Pinned && member.has_attribute("track_caller") {
            warnings.push(Warning::new(member.name().span(), LOSES_LOCATION));
        }
        warnings.extend(other_instances(group, member).into_iter().map(|span| {
            let message = "other generic arguments make this another function, so the call stays native and is not \
                protected. Pass a value instead, or use `#[stack_safe]` with the default features";
            Warning::new(span, message)
        }));
        warnings.extend(calls_in_items(group, member).into_iter().map(|span| {
            let message = "this call is in an item of the body, so it stays native and is not protected. Move the \
                item beside the function, or use `#[stack_safe]` with the default features";
            Warning::new(span, message)
        }));
    }
    warnings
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

/// Calls with other generic arguments. If they all name one fixed instance, that one's own machine takes over after a
/// single native call, and none is reported.
fn other_instances(group: &Group, caller: &Function) -> Vec<Span> {
    let (mut found, mut is_fixed) = (Vec::<(String, Span)>::new(), true);
    contains(&caller.body, &mut |call| {
        if let (Some(Tag::Site(site)), Some(written)) = (Tag::of_call(call), written_generics(call)) {
            let site = &group.sites[site];
            let callee = &group.members[site.targets[0].function];
            if callee.is_generic() && !callee.has_own_generics(written) {
                let own = parameter_names(&caller.source.sig.generics);
                let moves = |(index, argument): (usize, &syn::GenericArgument)| {
                    let is_kept = own.get(index).is_some_and(|name| *name == text(argument));
                    !is_kept && count_ident(argument, |name| own.contains(name)) > 0
                };
                is_fixed &= !written.args.iter().enumerate().any(moves);
                found.push((text(written), site.span));
            }
        }
        false
    });
    let settles = is_fixed && found.iter().all(|(written, _)| *written == found[0].0);
    found.into_iter().filter(|_| !settles).map(|(_, span)| span).collect()
}

/// Calls of a free member from a function or an impl that a body declares.
fn calls_in_items(group: &Group, member: &Function) -> Vec<Span> {
    struct Search<'a> {
        names: Vec<&'a Ident>,
        is_in_item: bool,
        found: Vec<Span>,
    }
    impl Visit for Search<'_> {
        fn visit_item(&mut self, item: &Item) {
            let outer = std::mem::replace(&mut self.is_in_item, true);
            if let Item::Fn(function) = item {
                self.names.retain(|name| **name != function.sig.ident);
            }
            visit::visit_item(self, item);
            self.is_in_item = outer;
        }

        fn visit_expr(&mut self, expr: &Expr) {
            if let (true, Expr::Call(call)) = (self.is_in_item, expr)
                && let Expr::Path(callee) = peel(&call.func)
            {
                self.found.extend(callee.path.get_ident().filter(|name| self.names.contains(name)).map(Ident::span));
            }
            visit::visit_expr(self, expr);
        }
    }
    let free = group.members.iter().filter(|member| member.header().is_none() && member.self_var().is_none());
    let mut search = Search { names: free.map(Function::name).collect(), is_in_item: false, found: Vec::new() };
    search.visit_block(&member.source.block);
    search.found
}
