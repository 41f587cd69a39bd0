//! Reads and rewrites the attributes `#[serde(..)]`.
//!
//! ```text
//! #[serde(with = "Self::as_text")] in P    =>    #[serde(with = "P::as_text")]
//! ```

use crate::syntax::tokens::{has_word, is_listed, regroup};
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::{Attribute, Data, DeriveInput, Expr, LitStr, Meta, Token, WherePredicate};

/// The settings in the attributes `#[serde(..)]`.
pub struct Settings(Vec<Meta>);

impl Settings {
    pub fn of(attributes: &[Attribute]) -> Settings {
        let own = attributes.iter().filter(|attribute| attribute.path().is_ident("serde"));
        Settings(
            own.filter_map(|attribute| {
                attribute.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok()
            })
            .flatten()
            .collect(),
        )
    }

    pub fn find(&self, names: &[&str]) -> Option<&Meta> {
        self.0.iter().find(|meta| names.iter().any(|name| meta.path().is_ident(name)))
    }

    /// The text of `name = ".."`, or of `name(side = "..")`.
    pub fn text(&self, name: &str, side: &str) -> Option<LitStr> {
        self.0.iter().filter(|meta| meta.path().is_ident(name)).find_map(|meta| match meta {
            Meta::NameValue(syn::MetaNameValue {
                value: Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }),
                ..
            }) => Some(text.clone()),
            Meta::List(list) => Settings(
                list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
                    .ok()?
                    .into_iter()
                    .collect(),
            )
            .text(side, side),
            _ => None,
        })
    }

    pub fn bound(&self, side: &str) -> Option<Vec<WherePredicate>> {
        Some(
            self.text("bound", side)?
                .parse_with(Punctuated::<_, Token![,]>::parse_terminated)
                .ok()?
                .into_iter()
                .collect(),
        )
    }
}

/// The settings of each variant, with its fields. A struct has one variant without settings.
pub fn variants(item: &DeriveInput) -> Vec<(Settings, &syn::Fields)> {
    match &item.data {
        Data::Enum(data) => data
            .variants
            .iter()
            .map(|variant| (Settings::of(&variant.attrs), &variant.fields))
            .collect(),
        Data::Struct(data) => vec![(Settings(Vec::new()), &data.fields)],
        Data::Union(_) => Vec::new(),
    }
}

/// Whether serde reads all of the input into a buffer before it looks at any variant.
pub fn buffers_all(item: &DeriveInput) -> bool {
    let own = Settings::of(&item.attrs);
    let is_untagged = |settings: &Settings| settings.find(&["untagged"]).is_some();
    let has_inner_tag = own.find(&["tag"]).is_some() && own.find(&["content"]).is_none();
    matches!(item.data, Data::Enum(_))
        && own.find(&["from", "try_from"]).is_none()
        && (has_inner_tag
            || is_untagged(&own)
            || variants(item).iter().any(|(variant, _)| is_untagged(variant)))
}

/// The settings whose strings hold code.
const CODE: &[&str] = &[
    "with", "serialize_with", "deserialize_with", "default", "skip_serializing_if", "getter",
    "bound", "from", "try_from", "into",
];

/// The list of a `#[serde(..)]`, with `rewrite` applied to each piece of code that names `Self`.
pub fn rewrite_code(
    list: TokenStream,
    is_code: bool,
    rewrite: &dyn Fn(TokenStream) -> TokenStream,
) -> TokenStream {
    let (mut holds_code, mut rewritten) = (is_code, TokenStream::new());
    for token in list {
        let text = syn::parse2::<LitStr>(token.to_token_stream()).ok().filter(|_| holds_code);
        let code = text.and_then(|text| Some((text.parse::<TokenStream>().ok()?, text.span())));
        match (&token, code) {
            (_, Some((code, span))) if has_word(&code, &["Self"]) => {
                LitStr::new(&rewrite(code).to_string(), span).to_tokens(&mut rewritten);
            }
            (TokenTree::Group(group), _) => {
                rewritten
                    .extend([regroup(group, rewrite_code(group.stream(), holds_code, rewrite))]);
            }
            (TokenTree::Ident(key), _) => {
                holds_code = is_code || is_listed(&key.to_string(), CODE);
                rewritten.extend([token]);
            }
            _ => rewritten.extend([token]),
        }
    }
    rewritten
}
