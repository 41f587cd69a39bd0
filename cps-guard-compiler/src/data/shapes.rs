//! Asks rustc where, inside each field, other marked values lie.
//!
//! ```text
//! Vec<(u8, P)>    =>    shape_of::<Vec<(u8, P)>>(given the guess (Leaf, shape_of::<P>()))
//! ```
//!
//! A generic type is implemented for any shapes of its arguments, so that a type which holds
//! `Spanned<Expr>` can say that the `T` in there is marked too.

use super::model::MarkedType;
use crate::diagnostics::{self, Warning};
use crate::syntax::generics::{Generics, Parameter, Sort};
use crate::syntax::tokens::{has_mark, hidden, is_capitalised, span_of, words};
use crate::syntax::types::{bare_name, elements, named, parts};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

type Type = TokenStream;

/// The runtime keeps the shapes of this many type arguments.
const MAX_ARGUMENTS: usize = 4;
/// The largest tuple that the runtime follows.
const MAX_ELEMENTS: usize = 6;

fn has_tuple(ty: &Type) -> bool {
    elements(ty).is_some_and(|all| !all.is_empty()) || parts(ty).iter().any(has_tuple)
}

/// What to say where recursion is not followed.
#[derive(Clone, Copy)]
pub enum Warn<'a> {
    Never,
    Always,
    /// Unless this expression has the type of a yes.
    Unless(&'a TokenStream),
}

impl MarkedType {
    /// Whether `ty` seems to hold a value of the cycle, and not only a function that takes one.
    pub fn seems_recursive(&self, ty: &Type) -> bool {
        named(ty).is_some_and(|path| !path.is_qualified && self.cycle.contains(&path.name))
            || parts(ty).iter().any(|part| self.seems_recursive(part))
    }

    /// The type parameters whose shapes count, each with its place and the name of its shape.
    fn followed(&self) -> Vec<(usize, &Parameter, Ident)> {
        let generics = &self.item.generics;
        let may_be_unsized = |parameter: &Parameter| {
            let mut own = generics
                .predicates
                .iter()
                .filter(|clause| words(clause).contains(&parameter.ident));
            has_mark(&parameter.declaration, '?') || own.any(|clause| has_mark(clause, '?'))
        };
        let first = generics.of(Sort::Type).into_iter().take(MAX_ARGUMENTS).enumerate();
        first
            .filter(|(_, parameter)| !may_be_unsized(parameter))
            .map(|(index, parameter)| (index, parameter, format_ident!("CpsShape{index}")))
            .collect()
    }

    /// The tuple of the arguments' shapes, with `shape` for each one that counts.
    fn arguments(&self, shape: &dyn Fn(&Parameter, &Ident) -> Option<TokenStream>) -> TokenStream {
        let (deep, followed) = (self.runtime(), self.followed());
        let at = |index| {
            let own = followed.iter().find(|(place, ..)| *place == index);
            own.and_then(|(_, parameter, name)| shape(parameter, name))
                .unwrap_or_else(|| quote!(#deep::Leaf))
        };
        let shapes = (0..MAX_ARGUMENTS).map(at);
        quote!((#(#shapes),*))
    }

    /// `generics` with a parameter for the shape of each type argument, and the tuple of those.
    /// `follows` gives the trait that a shape must have for a type.
    pub fn with_shapes(
        &self,
        mut generics: Generics,
        follows: &dyn Fn(&Ident) -> TokenStream,
    ) -> (Generics, TokenStream) {
        for (_, parameter, name) in self.followed() {
            let bound = follows(&parameter.ident);
            generics.add(&quote!(#name: #bound));
        }
        (generics, self.arguments(&|_, name| Some(quote!(#name))))
    }

    /// An expression for the shape of a field.
    pub fn shape(&self, ty: &Type, operation: &TokenStream, warn: Warn<'_>) -> TokenStream {
        let shape = self.guessed(ty, operation, warn);
        quote!(#shape.plain())
    }

    /// The same with what it leads to, which decides among the guesses.
    pub fn guessed(&self, ty: &Type, operation: &TokenStream, warn: Warn<'_>) -> TokenStream {
        let (deep, krate) = (self.runtime(), &self.krate);
        let own_type = self.own_type();
        let ty = if bare_name(ty).is_some_and(|name| name == "Self") { &own_type } else { ty };
        let is_named = |(_, parameter, _): &(usize, &Parameter, Ident)| {
            bare_name(ty).as_ref() == Some(&parameter.ident)
        };
        if let Some((.., shape)) = self.followed().into_iter().find(is_named) {
            return quote!(#krate::rt::Type::<#deep::Parameter<#shape>>::new());
        }
        let (parts, leaf) = (parts(ty), quote!(#krate::rt::Type::<#deep::Leaf>::new()));
        if elements(ty).is_some() && (1..=MAX_ELEMENTS).contains(&parts.len()) {
            let shapes = parts.iter().map(|part| self.guessed(part, operation, warn));
            return quote!(#deep::tuple((#(#shapes,)*)));
        }
        // Only the whole field warns, but a tuple can hold one part that is followed and one that is not.
        let guess = |part: &Type| {
            let warn = if has_tuple(part) { warn } else { Warn::Never };
            self.is_worth_asking(part, ty).then(|| self.guessed(part, operation, warn))
        };
        let mut guesses: Vec<Option<TokenStream>> =
            parts.iter().take(MAX_ARGUMENTS).map(guess).collect();
        if guesses.iter().all(Option::is_none) {
            guesses.clear();
        }
        let guesses = guesses.iter().map(|guess| guess.as_ref().unwrap_or(&leaf));
        let shape =
            quote!((&&&&&&&&#deep::question::<#operation, #ty, _>((#(#guesses,)*))).cps_shape());
        let (asked, check) = (hidden("shape"), Ident::new("is_followed", span_of(ty)));
        let check = match warn {
            Warn::Always if self.seems_recursive(ty) => quote!(#asked.#check();),
            Warn::Unless(excuse) if self.seems_recursive(ty) => {
                quote!(#excuse.or_else(#asked).#check();)
            }
            _ => return shape,
        };
        let keys = self.recursive_key(ty).map(|key| {
            let message = "recursion through the keys of a map is not followed, so it is not \
                protected here. Use a `Vec` of pairs";
            diagnostics::statements(&[Warning::new(span_of(&key), message)])
        });
        quote!(({ #keys let #asked = #shape; #check #asked }))
    }

    /// A bare name among the arguments of `whole` may be that of a constant, and cannot be asked
    /// about then. Where it is the only argument, rustc finds its shape without a guess.
    fn is_worth_asking(&self, part: &Type, whole: &Type) -> bool {
        let Some(path) = named(part).filter(|path| !path.is_qualified && path.arguments.is_empty())
        else {
            return true;
        };
        let (name, generics) = (&path.name, &self.item.generics);
        let looks_like_a_type = is_capitalised(name)
            && name.to_string().contains(char::is_lowercase)
            && !generics.names_of(Sort::Constant).contains(name);
        self.cycle.contains(name)
            || generics.names_of(Sort::Type).contains(name)
            || (looks_like_a_type && name != "String" && parts(whole).len() > 1)
    }

    fn recursive_key(&self, ty: &Type) -> Option<Type> {
        match &parts(ty)[..] {
            [key, value, ..]
                if named(ty).is_some()
                    && self.seems_recursive(key)
                    && self.seems_recursive(value)
                    && !self.has_segments =>
            {
                Some(key.clone())
            }
            parts => parts.iter().find_map(|part| self.recursive_key(part)),
        }
    }

    /// Says that the type leads `operation` to its fields. A wrapper also passes on the shapes of
    /// its arguments, where those are known.
    pub fn leads(&self, operation: &TokenStream, generics: &Generics) -> TokenStream {
        let (deep, own, mut fully) = (self.runtime(), self.own_type(), generics.clone());
        let is_wrapper = !self.item.fields().iter().any(|field| self.seems_recursive(&field.ty));
        let known = quote!(#deep::Leads<#operation, #deep::Fully>);
        let counts = |parameter: &Parameter| is_wrapper && parameter.default.is_empty();
        for (_, Parameter { ident, .. }, _) in
            self.followed().into_iter().filter(|(_, parameter, _)| counts(parameter))
        {
            fully.predicates.push(quote!(#ident: #known));
        }
        let arguments = self.arguments(&|parameter, _| {
            let name = &parameter.ident;
            counts(parameter).then(|| quote!(<#name as #known>::Shape))
        });
        let (parameters, bounds, more_bounds) =
            (generics.parameters(), generics.bounds(), fully.bounds());
        quote! {
            impl #parameters #deep::Leads<#operation> for #own #bounds { type Shape = #deep::Node; }
            impl #parameters #deep::Element<#operation> for #own #bounds { type Shape = #deep::Node; }
            impl #parameters #known for #own #more_bounds { type Shape = #deep::Node<#arguments>; }
        }
    }
}
