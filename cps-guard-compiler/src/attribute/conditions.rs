//! Marks behind `cfg_attr` inside a marked item. The outer mark must read their options, and cannot
//! evaluate a condition. So it asks rustc: it stands on the item twice, once for each answer.
//!
//! ```text
//! impl A { #[cfg_attr(c, stack_safe(..))] fn f() }
//!     =>    #[cfg(c)] #[stack_safe] impl A { #[stack_safe(..)] fn f() }  #[cfg(not(c))] ..
//! ```

use crate::syntax::attributes::{Attribute, Meta};
use crate::syntax::items::Item;
use crate::syntax::options::{Options, Package};
use crate::syntax::tokens::{has_word, text};
use proc_macro2::TokenStream;
use quote::quote;

/// The condition and the attributes of a `cfg_attr` that gives a mark with options.
fn conditional_mark(attribute: &Attribute) -> Option<(Meta, Vec<Meta>)> {
    let mut settings = Some(attribute.meta.settings())
        .filter(|all| attribute.meta.is("cfg_attr") && all.len() > 1)?;
    let condition = settings.remove(0);
    settings
        .iter()
        .any(|meta| meta.ends_with("stack_safe") && !meta.is_bare())
        .then_some((condition, settings))
}

fn first_condition(item: &Item) -> Option<Meta> {
    let members = Some(item.members()).filter(|_| item.keyword != "fn")?;
    members.iter().filter(|member| member.body.is_some()).find_map(|member| {
        let own = member.attrs.iter().find_map(conditional_mark).map(|(condition, _)| condition);
        own.or_else(|| first_condition(member))
    })
}

fn assuming(item: &Item, asked: &str, holds: bool) -> Item {
    let (mut item, mut members) = (item.clone(), item.members());
    for member in members.iter_mut().filter(|member| member.body.is_some()) {
        let mut attributes = TokenStream::new();
        for attribute in &member.attrs {
            attributes.extend(
                match conditional_mark(attribute).filter(|(condition, _)| text(condition) == asked)
                {
                    Some((_, given)) => holds.then(|| quote!(#(#[#given])*)),
                    None => Some(quote!(#attribute)),
                },
            );
        }
        member.attrs = Attribute::all_in(&attributes);
        if member.keyword != "fn" {
            *member = assuming(member, asked, holds);
        }
    }
    item.set_contents(quote!(#(#members)*));
    item
}

/// `input` under its mark once for each answer, if it holds a conditional mark.
pub fn for_each_answer(
    options: &TokenStream,
    input: &TokenStream,
    package: Package,
) -> Option<TokenStream> {
    let item = Item::all_in(Some(input).filter(|input| has_word(input, &["cfg_attr"]))?).pop()?;
    let (condition, krate) =
        (first_condition(&item)?, Options::parse(options, package).ok()?.crate_path());
    let [with, without] = [true, false].map(|holds| assuming(&item, &text(&condition), holds));
    let mark = quote!(#[#krate::stack_safe(#options)]);
    Some(quote!(#[cfg(#condition)] #mark #with #[cfg(not(#condition))] #mark #without))
}
