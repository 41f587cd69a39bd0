//! Attributes, and the settings in their lists.
//!
//! ```text
//! #[serde(rename = "a", skip)]    =>    serde, with the settings `rename = "a"` and `skip`
//! ```

use super::tokens::{self, find, group, is, regroup, stream, without_fragments};
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};

/// A path, perhaps with a list or a value after it.
#[derive(Clone)]
pub struct Meta {
    pub path: Vec<TokenTree>,
    rest: Vec<TokenTree>,
}

impl Meta {
    pub fn new(written: &[TokenTree]) -> Meta {
        let mut path = without_fragments(written);
        let is_after_path =
            |&at: &usize| matches!(path[at], TokenTree::Group(_)) || is(&path, at, "=");
        let rest = path.split_off((0..path.len()).find(is_after_path).unwrap_or(path.len()));
        Meta { path, rest }
    }

    /// The name, if the path is nothing else.
    pub fn ident(&self) -> Option<&Ident> {
        tokens::ident(self.path.first()).filter(|_| self.path.len() == 1)
    }

    pub fn is(&self, name: &str) -> bool {
        self.ident().is_some_and(|own| own == name)
    }

    pub fn ends_with(&self, name: &str) -> bool {
        tokens::ident(self.path.last()).is_some_and(|last| last == name)
    }

    pub fn is_bare(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn list(&self) -> Option<TokenStream> {
        if let Some(TokenTree::Group(list)) = self.rest.first() {
            Some(list.stream())
        } else {
            None
        }
    }

    /// What stands after `=`.
    pub fn value(&self) -> Option<&TokenTree> {
        self.rest.get(1)
    }

    /// The entries of its list.
    pub fn settings(&self) -> Vec<Meta> {
        let list = tokens::list(&self.list());
        tokens::split(&list, ",").into_iter().map(Meta::new).collect()
    }

    /// This, or the attributes that it gives under some condition.
    pub fn flattened(&self) -> Vec<Meta> {
        if !self.is("cfg_attr") {
            return vec![self.clone()];
        }
        let mut all = Vec::new();
        self.settings().iter().skip(1).for_each(|given| all.append(&mut given.flattened()));
        all
    }
}

impl ToTokens for Meta {
    fn to_tokens(&self, output: &mut TokenStream) {
        output.extend([stream(&self.path), stream(&self.rest)]);
    }
}

#[derive(Clone)]
pub struct Attribute {
    pound: TokenTree,
    brackets: Group,
    pub meta: Meta,
}

impl Attribute {
    /// The outer attributes that `tokens` start with, and the tokens after them.
    pub fn split_off(mut tokens: &[TokenTree]) -> (Vec<Attribute>, &[TokenTree]) {
        let mut attributes = Vec::new();
        while let Some(brackets) =
            group(tokens.get(1), Delimiter::Bracket).filter(|_| is(tokens, 0, "#"))
        {
            let meta = Meta::new(&tokens::list(&brackets.stream()));
            attributes.push(Attribute {
                pound: tokens[0].clone(),
                brackets: brackets.clone(),
                meta,
            });
            tokens = &tokens[2..];
        }
        (attributes, tokens)
    }

    pub fn all_in(code: &dyn ToTokens) -> Vec<Attribute> {
        Attribute::split_off(&tokens::list(code)).0
    }

    pub fn set_list(&mut self, contents: TokenStream) {
        if let Some(list) =
            group(self.meta.rest.get(find(&self.meta.rest, 0, &["("])), Delimiter::Parenthesis)
        {
            self.meta.rest = vec![regroup(list, contents)];
            self.brackets = tokens::with_contents(&self.brackets, self.meta.to_token_stream());
        }
    }
}

impl ToTokens for Attribute {
    fn to_tokens(&self, output: &mut TokenStream) {
        let Attribute { pound, brackets, .. } = self;
        output.extend(quote!(#pound #brackets));
    }
}

/// The settings in all the attributes called `name`.
pub fn settings(attributes: &[Attribute], name: &str) -> Vec<Meta> {
    let mut all = Vec::new();
    for attribute in attributes.iter().filter(|attribute| attribute.meta.is(name)) {
        all.append(&mut attribute.meta.settings());
    }
    all
}

/// Whether the attribute `name` is among `attributes`, perhaps under a condition.
pub fn has(attributes: &[Attribute], name: &str) -> bool {
    attributes.iter().any(|attribute| attribute.meta.flattened().iter().any(|meta| meta.is(name)))
}
