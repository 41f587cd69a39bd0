//! The generic parameters of a type, with its `where` clause.
//!
//! ```text
//! <'a, T: Clone = u8>    =>    parameters: <'a, T: Clone>, arguments: <'a, T>
//! ```

use super::attributes::Attribute;
use super::tokens::{self, find, is, split, stream, without_fragments};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};

#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Lifetime,
    Type,
    Constant,
}

#[derive(Clone)]
pub struct Parameter {
    pub sort: Sort,
    /// For a lifetime, the part after the apostrophe.
    pub ident: Ident,
    /// The name as an argument.
    pub name: TokenStream,
    /// All but the default.
    pub declaration: TokenStream,
    /// From the `=` on.
    pub default: TokenStream,
}

impl Parameter {
    fn new(written: &[TokenTree]) -> Option<Parameter> {
        let (declaration, default) = written.split_at(find(written, 0, &["="]));
        let own = without_fragments(Attribute::split_off(declaration).1);
        let (sort, name) = match () {
            () if is(&own, 0, "'") => (Sort::Lifetime, own.get(..2)?),
            () if is(&own, 0, "const") => (Sort::Constant, own.get(1..2)?),
            () => (Sort::Type, own.get(..1)?),
        };
        let (ident, mut declaration) = (tokens::ident(name.last())?.clone(), declaration.to_vec());
        if sort == Sort::Lifetime {
            // With the macro's own span, the lint for a lifetime that is used once passes over it.
            declaration
                .iter_mut()
                .for_each(|token| token.set_span(token.span().resolved_at(Span::call_site())));
        }
        Some(Parameter {
            sort,
            ident,
            name: stream(name),
            declaration: stream(&declaration),
            default: stream(default),
        })
    }
}

#[derive(Clone)]
pub struct Generics {
    pub all: Vec<Parameter>,
    pub predicates: Vec<TokenStream>,
}

impl Generics {
    /// `parameters` stand between the angle brackets, and `predicates` after `where`.
    pub fn new(parameters: &[TokenTree], predicates: &[TokenTree]) -> Generics {
        let all = split(parameters, ",").into_iter().filter_map(Parameter::new).collect();
        Generics { all, predicates: split(predicates, ",").into_iter().map(stream).collect() }
    }

    pub fn of(&self, sort: Sort) -> Vec<&Parameter> {
        self.all.iter().filter(|parameter| parameter.sort == sort).collect()
    }

    pub fn names_of(&self, sort: Sort) -> Vec<Ident> {
        self.of(sort).into_iter().map(|parameter| parameter.ident.clone()).collect()
    }

    /// Adds a parameter, such as `T: Clone`. A lifetime goes before all others.
    pub fn add(&mut self, declaration: &dyn ToTokens) {
        if let Some(parameter) = Parameter::new(&tokens::list(declaration)) {
            self.all.insert(
                if parameter.sort == Sort::Lifetime { 0 } else { self.all.len() },
                parameter,
            );
        }
    }

    fn each(&self, part: fn(&Parameter) -> TokenStream) -> Option<TokenStream> {
        let parts = self.all.iter().map(part);
        (!self.all.is_empty()).then(|| quote!(<#(#parts),*>))
    }

    /// The parameters as a type declares them.
    pub fn with_defaults(&self) -> Option<TokenStream> {
        self.each(|Parameter { declaration, default, .. }| quote!(#declaration #default))
    }

    /// The parameters as an impl declares them.
    pub fn parameters(&self) -> Option<TokenStream> {
        self.each(|parameter| parameter.declaration.clone())
    }

    pub fn arguments(&self) -> Option<TokenStream> {
        self.each(|parameter| parameter.name.clone())
    }

    /// The `where` clause.
    pub fn bounds(&self) -> Option<TokenStream> {
        let predicates = &self.predicates;
        (!predicates.is_empty()).then(|| quote!(where #(#predicates),*))
    }
}
