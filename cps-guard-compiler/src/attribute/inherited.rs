//! A method has `#[track_caller]` if its trait declares it so. The guard must know that, so this
//! writes the attribute out where the trait is in sight.
//!
//! ```text
//! impl Index<u8> for A { fn index(..) }    =>    impl Index<u8> for A { #[track_caller] fn index(..) }
//! ```

use crate::syntax::attributes::{self, Attribute};
use crate::syntax::items::Item;
use crate::syntax::tokens::{has_word, text};
use crate::syntax::types;
use quote::quote;

/// Adds each method of a trait in `item` that tracks its caller to `found`, after its trait.
fn declared(item: &Item, found: &mut Vec<[String; 2]>) {
    for member in item.members() {
        if item.keyword == "trait" && attributes::has(&member.attrs, "track_caller") {
            found.push([text(&item.name()), text(&member.name())]);
        } else if item.keyword == "mod" {
            declared(&member, found);
        }
    }
}

fn written_out(item: &Item, tracking: &[[String; 2]]) -> Option<Item> {
    let (mut members, mut has_changed) = (item.members(), false);
    let implemented = Some(item)
        .filter(|item| item.keyword == "impl")
        .and_then(|item| types::head(item.implemented().0?));
    for member in &mut members {
        if tracking.contains(&[text(&implemented), text(&member.name())])
            && !attributes::has(&member.attrs, "track_caller")
        {
            member.attrs.append(&mut Attribute::all_in(&quote!(#[track_caller])));
            has_changed = true;
        } else if let Some(changed) =
            (item.keyword == "mod").then(|| written_out(member, tracking)).flatten()
        {
            (*member, has_changed) = (changed, true);
        }
    }
    let mut item = item.clone();
    item.set_contents(quote!(#(#members)*));
    has_changed.then_some(item)
}

/// `item` with the attributes, if any of its methods inherits one.
pub fn with_track_caller(item: &Item) -> Option<Item> {
    let item = Some(item).filter(|item| {
        item.keyword != "fn" && has_word(item, &["track_caller", "Index", "IndexMut"])
    })?;
    let is_standard = |name: &str| {
        !item.members().iter().any(|own| own.keyword == "trait" && text(&own.name()) == name)
    };
    let standard = [["Index", "index"], ["IndexMut", "index_mut"]]
        .into_iter()
        .filter(|[name, _]| is_standard(name));
    let mut tracking = standard.map(|names| names.map(str::to_owned)).collect();
    declared(item, &mut tracking);
    written_out(item, &tracking)
}
