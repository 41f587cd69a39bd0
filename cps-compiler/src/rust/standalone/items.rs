//! Finds the new items in a text again, to tell which function a message of rustc's is about.

use super::document::Document;
use super::marks::parsable;
use super::rewrite::Rewritten;
use super::tools::Diagnostic;
use super::units::Place;
use crate::names::has_word;
use crate::rust::syntax::functions::{Slot, each_function};
use crate::rust::syntax::{Owner, Visit, visit};
use proc_macro2::TokenStream;
use std::ops::Range;
use syn::Item;
use syn::spanned::Spanned;

/// A function or an enum.
pub struct Named {
    pub name: String,
    /// From its visibility to its end.
    pub extent: Range<usize>,
}

pub fn items_of(text: &str) -> Vec<Item> {
    syn::parse_str::<syn::File>(&parsable(text)).map(|file| file.items).unwrap_or_default()
}

/// The functions and enums of `text` that have one of `names`, the outer ones first.
pub fn items_named(text: &str, names: &[String]) -> Vec<Named> {
    struct Search(Vec<Named>);
    impl Visit for Search {
        fn visit_item(&mut self, item: &Item) {
            let mut note =
                |name: &syn::Ident, vis: &syn::Visibility, first: Range<usize>, end: usize| {
                    let start = if let syn::Visibility::Inherited = vis {
                        first
                    } else {
                        vis.span().byte_range()
                    }
                    .start;
                    self.0.push(Named { name: name.to_string(), extent: start..end });
                };
            if let Item::Enum(own) = item {
                note(
                    &own.ident,
                    &own.vis,
                    own.enum_token.span.byte_range(),
                    own.span().byte_range().end,
                );
            }
            each_function(
                &mut vec![item.clone()],
                &Owner::Module,
                &mut |Slot { vis, sig, block, .. }, _, _| {
                    note(&sig.ident, &vis, sig.span().byte_range(), block.span().byte_range().end);
                    TokenStream::new()
                },
            );
            visit::visit_item(self, item);
        }
    }
    let mut search = Search(Vec::new());
    items_of(text).iter().for_each(|item| search.visit_item(item));
    search.0.retain(|item| names.contains(&item.name));
    search.0
}

/// The new item that `said` is about.
pub fn subject<'a>(
    said: &Diagnostic,
    items: &'a [Named],
    document: &Document,
) -> Option<&'a Named> {
    let at = said.range.as_ref()?.start;
    document.regions.iter().find(|(region, _)| region.contains(&at))?;
    items.iter().find(|item| item.extent.contains(&at))
}

/// The functions that an error in `item` is about. That is one of `now`, which were `before` in the source.
pub fn suspects<'a>(
    item: Option<&Named>,
    now: &[Named],
    before: &[Named],
    all: &'a [Rewritten],
) -> Vec<&'a Place> {
    let places = |unit: &'a Rewritten| unit.functions.iter().map(|own| &own.place);
    let Some(item) = item else { return all.iter().flat_map(places).collect() };
    let is_namesake = |other: &&Named| other.name == item.name;
    let number =
        now.iter().filter(is_namesake).take_while(|other| other.extent != item.extent).count();
    let hosts =
        |unit: &&Rewritten| unit.items.iter().any(|(_, items)| has_word(items, &[&item.name]));
    let namesakes =
        Vec::from_iter(all.iter().flat_map(places).filter(|place| place.name == item.name));
    if namesakes.is_empty() {
        return all
            .iter()
            .filter(hosts)
            .skip(number.min(all.iter().filter(hosts).count().saturating_sub(1)))
            .take(1)
            .flat_map(places)
            .collect();
    }
    // A function has several forms if its `#[cfg]`s make a difference, and then the numbers differ.
    let is_counted =
        before.iter().filter(is_namesake).count() == now.iter().filter(is_namesake).count();
    let source = before.iter().filter(is_namesake).nth(number).filter(|_| is_counted);
    namesakes
        .into_iter()
        .filter(|place| source.is_none_or(|own| own.extent.contains(&place.key())))
        .collect()
}
