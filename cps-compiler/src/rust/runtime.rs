//! The variables and the result enum that a machine's pieces share, and the code that uses them.

use super::control::Control;
use super::function::Function;
use super::group::Group;
use super::types::text;
use super::variables::{Variables, rt};
use crate::machine::{Enum, Slot};
use crate::names::{camel_case, unraw};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Expr, Type, parse_quote};

pub struct Runtime {
    pub stack: Ident,
    pub control: Ident,
    pub depth: Ident,
    pub returned: Ident,
    payload: Ident,
    /// The variant of each distinct return type, and the first member that returns it.
    pub variants: Vec<(Ident, usize)>,
    variant_of: Vec<usize>,
    pub counts_depth: bool,

    pub has_escapes: bool,
    pub is_reentrant: bool,
    pub suspends: bool,
    pub yields: Type,
    pub resumes: Type,
}

impl Runtime {
    pub fn new(group: &Group, variables: &mut Variables, returned: Option<Ident>) -> Self {
        let (mut variants, mut variant_of) = (Vec::<(Ident, usize)>::new(), Vec::new());
        for (index, member) in group.members.iter().enumerate() {
            let known =
                variants.iter().position(|(_, other)| text(&group.members[*other].output) == text(&member.output));
            variant_of.push(known.unwrap_or(variants.len()));
            if known.is_none() {
                variants
                    .push((format_ident!("From{}", camel_case(&member.qualified_name().replace("::", "_"))), index));
            }
        }
        let (options, names) = (group.options(), &mut variables.names);
        let has_escapes = group.uses(&[
            Control::Raise,
            Control::Catch,
            Control::Interrupt,
            Control::Answer,
            Control::Callcc,
            Control::Abandon,
            Control::Throw,
        ]);
        Runtime {
            stack: names.fresh("stack"),
            control: names.fresh("control"),
            depth: names.fresh("depth"),
            returned: returned.unwrap_or_else(|| names.fresh("Returned")),
            payload: names.fresh("payload"),
            variants,
            variant_of,
            counts_depth: options.max_depth.is_some(),
            has_escapes,
            is_reentrant: options.reentrant || group.uses(&[Control::Abandon]),
            suspends: group.uses(&[Control::Suspend]),
            yields: group.members[0].local_type(&options.yields.unwrap_or_else(|| parse_quote!(()))),
            resumes: options.resumes.unwrap_or_else(|| parse_quote!(())),
        }
    }

    pub fn variant_of(&self, member: usize) -> usize {
        self.variant_of[member]
    }

    /// Whether returned values travel in an enum.
    pub fn wraps(&self) -> bool {
        self.variants.len() > 1 || self.has_escapes || self.suspends
    }

    pub fn returned_enum(&self) -> Option<Enum> {
        let mut returned = Enum::new(self.returned.clone());
        self.variants.iter().for_each(|(name, member)| returned.add_wrapper(name, &Slot::Inferred(member.to_string())));
        if self.has_escapes {
            returned.add(&format_ident!("Signal"), &[]);
        }
        if self.suspends {
            returned.add_wrapper(&format_ident!("Resumed"), &Slot::Inferred("resumed".into()));
        }
        self.wraps().then_some(returned)
    }

    pub fn value_type(&self, group: &Group) -> TokenStream {
        let mut types = self
            .variants
            .iter()
            .map(|(_, member)| &group.members[*member])
            .map(|member| member.local_type(&member.output));
        let (returned, resumed) = (&self.returned, self.suspends.then(|| quote!(_)));
        if self.wraps() { quote!(#returned<#(#types,)* #resumed>) } else { types.next().into_token_stream() }
    }

    pub fn wrap(&self, member: usize, value: TokenStream) -> TokenStream {
        let (returned, variant) = (&self.returned, &self.variants[self.variant_of[member]].0);
        if self.wraps() { quote!(#returned::#variant(#value)) } else { value }
    }

    pub fn unwrap(&self, member: usize, value: &Expr) -> Expr {
        if self.wraps() { self.take(&self.variants[self.variant_of[member]].0, value) } else { value.clone() }
    }

    pub fn unwrap_resumed(&self, value: &Expr) -> Expr {
        self.take(&format_ident!("Resumed"), value)
    }

    fn take(&self, variant: &Ident, value: &Expr) -> Expr {
        let (returned, payload, rt) = (&self.returned, &self.payload, rt());
        parse_quote!(match #rt::returned(#value) { #returned::#variant(#payload) => #payload, _ => #rt::never() })
    }

    /// Returned in place of a result when the value is in the run's `Control`.
    pub fn signal(&self) -> Expr {
        let returned = &self.returned;
        parse_quote!(#returned::Signal)
    }

    pub fn limit_check(&self, group: &Group, member: usize) -> Option<Expr> {
        let (stack, depth) = (&self.stack, &self.depth);
        // Members without `on_overflow` cannot refuse a call, so the others leave room for them.
        let frames = 1 + group.members.iter().filter(|member| member.on_overflow.is_none()).count();
        let depth = self.counts_depth.then(|| quote!(#depth.at(#stack.height())));
        limit_check(&group.members[member], depth, &quote!(#stack.reserve(#frames)))
    }
}

/// What a function does on entry, on every engine. `depth` records the call and gives its depth.
pub fn limit_check(function: &Function, depth: Option<TokenStream>, has_room: &TokenStream) -> Option<Expr> {
    let (name, rt) = (unraw(function.name()), rt());
    let check = match (depth, &function.max_depth, &function.on_overflow) {
        (None, _, None) => return None,
        (Some(depth), Some(max), Some(value)) => quote!(if #depth > #rt::limit(#max) || !#has_room { return #value; }),
        (Some(depth), Some(max), None) => {
            let span = max.to_token_stream().into_iter().next()?.span();
            let panic = quote::quote_spanned!(span=> #rt::too_deep(#name, #rt::limit(#max)));
            quote!(if #depth > #rt::limit(#max) { #panic; })
        }
        (depth, _, value) => {
            let (depth, value) = (depth.into_iter(), value.iter());
            quote!({ #(#depth;)* #(if !#has_room { return #value; })* })
        }
    };
    Some(parse_quote!(#check))
}
