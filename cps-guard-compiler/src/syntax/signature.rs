//! The signature of a function, which is all that the guard needs to know of it.
//!
//! ```text
//! fn f(mut a: A, (b, c): B) -> R    =>    fn f(a: A, _cps_parameter1: B) -> R
//! ```

use super::attributes::Attribute;
use super::tokens::{self, find, group, hidden, ident, is, regroup, stream, without_fragments};
use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};

pub struct Parameter {
    attributes: Vec<Attribute>,
    /// For a receiver, all up to its type, such as `&mut self`.
    pub pattern: Vec<TokenTree>,
    /// From the colon on. A receiver may have none.
    typed: Vec<TokenTree>,
    /// What the function calls the whole value.
    pub name: Ident,
}

pub struct Signature {
    head: Vec<TokenTree>,
    /// Where the parameters are in `head`.
    list: usize,
    pub name: Ident,
    pub is_async: bool,
    pub constness: Option<Span>,
    pub parameters: Vec<Parameter>,
    pub output: TokenStream,
}

/// A lint that the user expects of a parameter comes from its last `let`, and from no earlier place.
pub fn allowing_what_is_expected(attributes: TokenStream) -> TokenStream {
    tokens::replace_idents(attributes, &mut |word| {
        (word == "expect").then(|| Ident::new("allow", word.span()).into_token_stream())
    })
}

impl Parameter {
    fn new(index: usize, written: &[TokenTree]) -> Parameter {
        let (attributes, rest) = Attribute::split_off(written);
        let (pattern, typed) = rest.split_at(find(rest, 0, &[":"]));
        let (mut pattern, mut typed, flat) =
            (pattern.to_vec(), typed.to_vec(), without_fragments(pattern));
        let last = ident(flat.last()).cloned();
        let is_receiver = last.as_ref().is_some_and(|last| last == "self");
        let is_name = flat.len() == 1 + usize::from(is(&flat, 0, "mut")) && !typed.is_empty();
        if !is_receiver && typed.is_empty() {
            // In the edition of 2015, a parameter of a trait's method may be only a type.
            (pattern, typed) = (tokens::list(&quote!(_)), tokens::list(&quote!(: #(#rest)*)));
        }
        let name = last.filter(|last| is_receiver || (is_name && last != "_"));
        let name = name.unwrap_or_else(|| hidden(&format!("parameter{index}")));
        Parameter { attributes, pattern, typed, name }
    }

    pub fn is_receiver(&self) -> bool {
        self.name == "self"
    }

    pub fn ty(&self) -> &[TokenTree] {
        self.typed.get(1..).unwrap_or_default()
    }

    /// Whether the pattern only declares `name`, perhaps with `mut`.
    pub fn is_named(&self) -> bool {
        ident(without_fragments(&self.pattern).last()) == Some(&self.name)
    }

    pub fn is_mutable(&self) -> bool {
        is(&without_fragments(&self.pattern), 0, "mut")
    }

    fn attributes_among(&self, names: &[&str]) -> TokenStream {
        let is_wanted = |attribute: &&Attribute| names.iter().any(|name| attribute.meta.is(name));
        self.attributes.iter().filter(is_wanted).map(ToTokens::to_token_stream).collect()
    }

    /// The attributes that mean the same on a `let` that declares the parameter's variables.
    pub fn attributes_of_variable(&self) -> TokenStream {
        self.attributes_among(&["allow", "expect", "warn", "deny", "forbid", "cfg", "cfg_attr"])
    }

    /// The attributes that say whether the parameter exists.
    pub fn conditions(&self) -> TokenStream {
        self.attributes_among(&["cfg"])
    }

    fn plain(&self) -> TokenStream {
        let Parameter { attributes, pattern, typed, name } = self;
        if self.is_receiver() {
            return quote!(#(#attributes)* #(#pattern)* #(#typed)*);
        }
        let attributes = allowing_what_is_expected(quote!(#(#attributes)*));
        quote!(#attributes #name #(#typed)*)
    }
}

impl Signature {
    /// Reads the tokens of a function that come before its body.
    pub fn new(head: &[TokenTree]) -> Option<Signature> {
        let start = (0..head.len()).find(|&at| is(head, at, "fn"))?;
        let qualifier = |word: &str| (0..start).find(|&at| is(head, at, word));
        let list = find(head, start, &["("]);
        let written = tokens::list(&group(head.get(list), Delimiter::Parenthesis)?.stream());
        let parameters = tokens::split(&written, ",").into_iter().enumerate();
        let output = if is(head, list + 1, "->") {
            stream(&head[list + 3..find(head, list + 3, &["where"])])
        } else {
            quote!(())
        };
        Some(Signature {
            head: head.to_vec(),
            list,
            name: ident(without_fragments(&head[start..]).get(1))?.clone(),
            is_async: qualifier("async").is_some(),
            constness: qualifier("const").map(|at| head[at].span()),
            parameters: parameters.map(|(index, written)| Parameter::new(index, written)).collect(),
            output,
        })
    }

    pub fn receiver(&self) -> Option<&Parameter> {
        self.parameters.first().filter(|first| first.is_receiver())
    }

    /// The same tokens, with a plain name for each parameter.
    pub fn with_plain_names(&self) -> Vec<TokenTree> {
        let (mut head, parameters) =
            (self.head.clone(), self.parameters.iter().map(Parameter::plain));
        if let TokenTree::Group(list) = &self.head[self.list] {
            head[self.list] = regroup(list, quote!(#(#parameters),*));
        }
        head
    }
}
