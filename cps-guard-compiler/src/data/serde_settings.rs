//! Reads and rewrites the attributes `#[serde(..)]`.
//!
//! ```text
//! #[serde(with = "Self::as_text")] in P    =>    #[serde(with = "P::as_text")]
//! ```

use crate::syntax::attributes::{self, Attribute, Meta};
use crate::syntax::definitions::{Definition, Variant};
use crate::syntax::strings::{code_in, string};
use crate::syntax::tokens::{self, has_word, is_listed, regroup};
use proc_macro2::{TokenStream, TokenTree};

/// The settings in the attributes `#[serde(..)]`.
pub struct Settings(Vec<Meta>);

impl Settings {
    pub fn of(attributes: &[Attribute]) -> Settings {
        Settings(attributes::settings(attributes, "serde"))
    }

    pub fn find(&self, names: &[&str]) -> Option<&Meta> {
        self.0.iter().find(|meta| names.iter().any(|name| meta.is(name)))
    }

    /// The string of `name = ".."`, or of `name(side = "..")`.
    pub fn text(&self, name: &str, side: &str) -> Option<TokenTree> {
        let mut own = self.0.iter().filter(|meta| meta.is(name));
        own.find_map(|meta| {
            meta.value().cloned().or_else(|| Settings(meta.settings()).text(side, side))
        })
    }

    /// The code in that string.
    pub fn code(&self, name: &str, side: &str) -> Option<TokenStream> {
        code_in(&self.text(name, side)?)
    }

    pub fn bound(&self, side: &str) -> Option<Vec<TokenStream>> {
        let predicates = tokens::list(&self.code("bound", side)?);
        Some(tokens::split(&predicates, ",").into_iter().map(tokens::stream).collect())
    }
}

/// Whether serde reads all of the input into a buffer before it looks at any variant.
pub fn buffers_all(item: &Definition) -> bool {
    let own = Settings::of(&item.attrs);
    let is_untagged = |settings: &Settings| settings.find(&["untagged"]).is_some();
    let has_inner_tag = own.find(&["tag"]).is_some() && own.find(&["content"]).is_none();
    item.is_enum
        && own.find(&["from", "try_from"]).is_none()
        && (has_inner_tag
            || is_untagged(&own)
            || item.variants.iter().any(|Variant { attrs, .. }| is_untagged(&Settings::of(attrs))))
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
        match (&token, code_in(&token).filter(|_| holds_code)) {
            (_, Some(code)) if has_word(&code, &["Self"]) => {
                rewritten.extend([string(&rewrite(code).to_string(), token.span())]);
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
