//! The variables and the result enum that a machine's pieces share, and the code that uses them.

use super::limits::limit_check;
use crate::machine::enums::Enum;
use crate::machine::ir::{Slot, TypeKey};
use crate::names::camel_case;
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{Control, rt, types::text};
use crate::rust::tree::Variables;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Expr, Type, parse_quote};

pub struct Protocol {
    pub stack: Ident,
    pub control: Ident,
    pub depth: Ident,
    pub fuel: Ident,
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

impl Protocol {
    pub fn new(group: &CallGroup, variables: &mut Variables, returned: Option<Ident>) -> Self {
        let (mut variants, mut variant_of) = (Vec::<(Ident, usize)>::new(), Vec::new());
        for (index, member) in group.members.iter().enumerate() {
            let known = variants
                .iter()
                .position(|(_, other)| text(&group.members[*other].output) == text(&member.output));
            variant_of.push(known.unwrap_or(variants.len()));
            if known.is_none() {
                let name = camel_case(&member.qualified_name().replace("::", "_"));
                variants.push((format_ident!("From{name}"), index));
            }
        }
        let (options, names) = (group.options(), &mut variables.names);
        let [yields, resumes] = group.exchanged();
        let has_escapes = group.uses(&[
            Control::Raise,
            Control::Catch,
            Control::Interrupt,
            Control::Answer,
            Control::Callcc,
            Control::Abandon,
            Control::Throw,
        ]);
        Protocol {
            // A borrow that `conflicts` has missed is an error of rustc's that names this variable.
            stack: names.fresh(if group.can_pause && !group.hides_checks {
                "frames_cannot_hold_this_borrow_so_use_engine_pinned"
            } else {
                "stack"
            }),
            control: names.fresh("control"),
            depth: names.fresh("depth"),
            fuel: names.fresh("fuel"),
            returned: returned.unwrap_or_else(|| names.fresh("Returned")),
            payload: names.fresh("payload"),
            variants,
            variant_of,
            counts_depth: options.max_depth.is_some(),
            has_escapes,
            is_reentrant: options.reentrant || group.uses(&[Control::Abandon]),
            suspends: group.uses(&[Control::Suspend]),
            yields: group.members[0].local_type(&yields),
            resumes,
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
        self.variants.iter().for_each(|(name, member)| {
            returned.add_wrapper(name, &Slot::Inferred(TypeKey::ResultOf(*member)))
        });
        if self.has_escapes {
            returned.add(&format_ident!("Signal"), &[]);
        }
        if self.suspends {
            returned.add_wrapper(&format_ident!("Resumed"), &Slot::Inferred(TypeKey::Resumed));
        }
        self.wraps().then_some(returned)
    }

    pub fn value_type(&self, group: &CallGroup) -> TokenStream {
        let mut types = self
            .variants
            .iter()
            .map(|(_, member)| &group.members[*member])
            .map(|member| member.local_type(&member.output));
        let (returned, resumed) = (&self.returned, self.suspends.then(|| quote!(_)));
        if self.wraps() {
            quote!(#returned<#(#types,)* #resumed>)
        } else {
            types.next().into_token_stream()
        }
    }

    pub fn wrap(&self, member: usize, value: TokenStream) -> TokenStream {
        let (returned, variant) = (&self.returned, &self.variants[self.variant_of[member]].0);
        if self.wraps() { quote!(#returned::#variant(#value)) } else { value }
    }

    pub fn unwrap(&self, member: usize, value: &Expr) -> Expr {
        if self.wraps() {
            self.take(&self.variants[self.variant_of[member]].0, value)
        } else {
            value.clone()
        }
    }

    pub fn unwrap_resumed(&self, value: &Expr) -> Expr {
        self.take(&format_ident!("Resumed"), value)
    }

    fn take(&self, variant: &Ident, value: &Expr) -> Expr {
        let (returned, payload, rt) = (&self.returned, &self.payload, rt());
        parse_quote! {
            match #rt::returned(#value) {
                #returned::#variant(#payload) => #payload,
                _ => #rt::never()
            }
        }
    }

    /// Returned in place of a result when the value is in the run's `Control`.
    pub fn signal(&self) -> Expr {
        let returned = &self.returned;
        parse_quote!(#returned::Signal)
    }

    pub fn limit_check(&self, group: &CallGroup, member: usize) -> Option<Expr> {
        let (stack, depth) = (&self.stack, &self.depth);
        // Members without `on_overflow` cannot refuse a call, so the others leave room for them.
        let frames = 1 + group.members.iter().filter(|member| member.on_overflow.is_none()).count();
        let depth = self.counts_depth.then(|| quote!(#depth.at(#stack.height())));
        limit_check(&group.members[member], depth, &quote!(#stack.reserve(#frames)))
    }
}

/// Where the machine will stand.
#[derive(Clone, Default)]
pub struct Placement {
    /// In a function of its own, which has no `self`; the name of the enum of results.
    pub host: Option<Ident>,
    pub can_pause: bool,
    /// For `cps!`: whether `pinned` takes over where the types rule the machine out.
    pub has_fallback: bool,
}
