//! The definition of a struct or an enum. A struct is read as an enum with one variant.
//!
//! ```text
//! struct P<T>(T, u8);    =>    P, with the generics <T> and one variant of two fields
//! ```

use super::attributes::Attribute;
use super::generics::Generics;
use super::items::{Item, visibility_length};
use super::parser;
use super::tokens::{self, find, ident, is, split, stream, without_fragments};
use proc_macro2::{Delimiter, Group, Ident, Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};

#[derive(Clone)]
pub struct Field {
    pub attrs: Vec<Attribute>,
    pub ident: Option<Ident>,
    pub ty: TokenStream,
}

#[derive(Clone)]
pub struct Variant {
    pub attrs: Vec<Attribute>,
    pub ident: Ident,
    /// The group that holds the fields, unless this is a unit.
    brackets: Option<Group>,
    pub fields: Vec<Field>,
    /// From the `=` on.
    pub discriminant: TokenStream,
}

#[derive(Clone)]
pub struct Definition {
    pub attrs: Vec<Attribute>,
    pub ident: Ident,
    pub generics: Generics,
    pub is_enum: bool,
    pub variants: Vec<Variant>,
}

impl Variant {
    fn new(attrs: Vec<Attribute>, name: &Ident, brackets: Option<&TokenTree>) -> Variant {
        let brackets = match without_fragments(&tokens::list(&brackets)).pop() {
            Some(TokenTree::Group(brackets)) => Some(brackets),
            _ => None,
        };
        let written = tokens::list(&brackets.as_ref().map(Group::stream));
        let mut variant = Variant {
            attrs,
            ident: name.clone(),
            brackets,
            fields: Vec::new(),
            discriminant: TokenStream::new(),
        };
        for field in split(&written, ",") {
            let (attrs, rest) = Attribute::split_off(field);
            let rest = &rest[visibility_length(rest)..];
            let name = ident(rest.first()).filter(|_| variant.has_names()).cloned();
            let ty = stream(rest.get(if name.is_some() { 2 } else { 0 }..).unwrap_or_default());
            variant.fields.push(Field { attrs, ident: name, ty });
        }
        variant
    }

    pub fn has_names(&self) -> bool {
        self.brackets.as_ref().is_some_and(|brackets| brackets.delimiter() == Delimiter::Brace)
    }

    /// The name or the number of each field.
    pub fn members(&self) -> Vec<TokenTree> {
        let member = |(index, field): (usize, &Field)| match &field.ident {
            Some(name) => name.clone().into(),
            None => Literal::usize_unsuffixed(index).into(),
        };
        self.fields.iter().enumerate().map(member).collect()
    }

    fn written_fields(&self) -> Option<TokenTree> {
        let field = |Field { attrs, ident, ty }: &Field| {
            let colon = ident.as_ref().map(|_| quote!(:));
            quote!(#(#attrs)* #ident #colon #ty,)
        };
        Some(tokens::regroup(self.brackets.as_ref()?, self.fields.iter().map(field).collect()))
    }
}

fn variants(list: &[TokenTree]) -> Vec<Variant> {
    let (mut variants, mut rest) = (Vec::new(), list);
    loop {
        let (attrs, own) = Attribute::split_off(rest);
        let own = &own[visibility_length(own)..];
        let Some(name) = ident(own.first()) else { return variants };
        let brackets = own.get(1).filter(|next| matches!(next, TokenTree::Group(_)));
        let start = 1 + usize::from(brackets.is_some());
        let end = if is(own, start, "=") {
            start + 1 + parser::expression(&own[start + 1..]).1
        } else {
            start
        };
        variants.push(Variant {
            discriminant: stream(&own[start..end]),
            ..Variant::new(attrs, name, brackets)
        });
        rest = own.get(end + 1..).unwrap_or_default();
    }
}

impl Definition {
    pub fn new(item: &Item) -> Option<Definition> {
        let (name, mut rest) =
            (item.name().filter(|_| item.is_type())?, &item.head[item.start + 2..]);
        let mut parameters = &rest[..0];
        if is(rest, 0, "<") {
            let end = find(rest, 1, &[">"]);
            (parameters, rest) = (&rest[1..end], rest.get(end + 1..)?);
        }
        let (last, rest) = rest.split_last()?;
        let start = find(rest, 0, &["where"]);
        let generics = Generics::new(parameters, rest.get(start + 1..).unwrap_or_default());
        let is_enum = item.keyword == "enum";
        let variants = match tokens::braces(last) {
            Some(list) if is_enum => variants(&tokens::list(&list.stream())),
            Some(_) => vec![Variant::new(Vec::new(), name, Some(last))],
            None => vec![Variant::new(Vec::new(), name, rest[..start].first())],
        };
        Some(Definition {
            attrs: item.attrs.clone(),
            ident: name.clone(),
            generics,
            is_enum,
            variants,
        })
    }

    pub fn fields(&self) -> Vec<&Field> {
        let mut all = Vec::new();
        self.variants.iter().for_each(|variant| all.extend(&variant.fields));
        all
    }
}

/// It is written without visibilities and discriminants.
impl ToTokens for Definition {
    fn to_tokens(&self, output: &mut TokenStream) {
        let Definition { attrs, ident, generics, variants, .. } = self;
        let (parameters, bounds) = (generics.with_defaults(), generics.bounds());
        let variant = |variant @ Variant { attrs, ident, .. }: &Variant| {
            let fields = variant.written_fields();
            quote!(#(#attrs)* #ident #fields,)
        };
        let rest = match variants
            .first()
            .filter(|_| !self.is_enum)
            .map(|only| (only.has_names(), only.written_fields()))
        {
            Some((true, fields)) => quote!(struct #ident #parameters #bounds #fields),
            Some((false, fields)) => quote!(struct #ident #parameters #fields #bounds;),
            None => {
                let variants: TokenStream = variants.iter().map(variant).collect();
                quote!(enum #ident #parameters #bounds { #variants })
            }
        };
        output.extend(quote!(#(#attrs)* #rest));
    }
}
