//! The enums of a machine. Types that the compiler cannot name are type parameters, which rustc
//! infers.

use crate::machine::ir::{Field, Piece, Slot, TypeKey};
use crate::names::{Names, camel_case, unraw};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

pub struct Enum {
    pub name: Ident,
    /// The key of each type parameter, and its name.
    pub parameters: Vec<(TypeKey, Ident)>,
    variants: Vec<TokenStream>,
    names: Names,
}

impl Enum {
    pub fn new(name: Ident) -> Self {
        let names = Names::avoiding(name.to_token_stream());
        Enum { name, parameters: Vec::new(), variants: Vec::new(), names }
    }

    pub fn of<'a>(name: Ident, pieces: impl Iterator<Item = &'a Piece>) -> Self {
        let mut this = Enum::new(name);
        pieces.for_each(|piece| this.add(&piece.name, &piece.fields));
        this
    }

    /// The fields are listed in reverse, because an enum drops its fields in order.
    pub fn add(&mut self, variant: &Ident, fields: &[Field]) {
        let typed = |Field { name, slot, .. }: &Field| {
            let ty = self.type_of(slot, &unraw(name));
            quote!(#name: #ty)
        };
        let fields: Vec<_> = fields.iter().rev().map(typed).collect();
        self.variants.push(if fields.is_empty() {
            quote!(#variant)
        } else {
            quote!(#variant { #(#fields),* })
        });
    }

    pub fn add_wrapper(&mut self, variant: &Ident, slot: &Slot) {
        let ty = self.type_of(slot, "value");
        self.variants.push(quote!(#variant(#ty)));
    }

    fn type_of(&mut self, slot: &Slot, hint: &str) -> TokenStream {
        match slot {
            Slot::Known(ty) => ty.clone(),
            Slot::Inferred(key) => {
                let known = self.parameters.iter().position(|(other, _)| other == key);
                let index = known.unwrap_or_else(|| {
                    self.parameters.push((key.clone(), self.names.fresh(&camel_case(hint))));
                    self.parameters.len() - 1
                });
                self.parameters[index].1.to_token_stream()
            }
        }
    }

    /// `<A, B>`, or nothing.
    pub fn generics(&self) -> Option<TokenStream> {
        let parameters = self.parameters.iter().map(|(_, name)| name);
        (!self.parameters.is_empty()).then(|| quote!(<#(#parameters),*>))
    }
}

impl ToTokens for Enum {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (name, generics, variants) = (&self.name, self.generics(), &self.variants);
        tokens.extend(quote!(enum #name #generics { #(#variants),* }));
    }
}

impl Piece {
    pub fn construct(&self, of: &Ident, values: &[TokenStream]) -> TokenStream {
        let field = |(Field { name, alias, .. }, value): (&Field, &TokenStream)| {
            if [name].into_iter().chain(alias).any(|same| *same == value.to_string()) {
                value.clone()
            } else {
                quote!(#name: #value)
            }
        };
        self.variant(of, self.fields.iter().zip(values).map(field).collect())
    }

    pub fn pattern(&self, of: &Ident) -> TokenStream {
        self.variant(of, self.bindings())
    }

    pub(super) fn bindings(&self) -> Vec<TokenStream> {
        let binding = |Field { name, mutable, .. }: &Field| {
            if *mutable { quote!(mut #name) } else { quote!(#name) }
        };
        self.fields.iter().map(binding).collect()
    }

    pub(super) fn field_names(&self) -> Vec<TokenStream> {
        self.fields.iter().map(|field| field.name.to_token_stream()).collect()
    }

    pub(super) fn variant(&self, of: &Ident, fields: Vec<TokenStream>) -> TokenStream {
        let name = &self.name;
        if fields.is_empty() { quote!(#of::#name) } else { quote!(#of::#name { #(#fields),* }) }
    }
}
