//! Reads a file in the syntax of an old edition, which `syn` refuses as a whole. The audit needs
//! only the names, places and types of its items, so what cannot be parsed is made simpler.
//!
//! ```text
//! fn f(&Fn(u8)) { try!(..) }    =>    fn f() { }
//! ```

use cps_guard_compiler::syntax::items::Item;
use cps_guard_compiler::syntax::signature::Signature;
use cps_guard_compiler::syntax::tokens::{self, regroup};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::quote;

/// `item` in the first of its ever simpler forms that `parses`, or nothing.
fn simplified(mut item: Item, parses: &dyn Fn(&Item) -> bool) -> Option<Item> {
    if parses(&item) {
        return Some(item);
    }
    let is_parsed = |member: &Item| match item.keyword.as_str() {
        "impl" => syn::parse2::<syn::ImplItem>(quote!(#member)).is_ok(),
        "trait" => syn::parse2::<syn::TraitItem>(quote!(#member)).is_ok(),
        _ => is_an_item(member),
    };
    let members = item.members().into_iter().filter(|_| item.keyword != "fn");
    let members: Vec<Item> = members.filter_map(|member| simplified(member, &is_parsed)).collect();
    item.set_contents(quote!(#(#members)*));
    if !parses(&item) && Signature::new(&item.head).is_some() && item.keyword == "fn" {
        let list = tokens::find(&item.head, item.start, &["("]);
        let empty = regroup(
            tokens::group(item.head.get(list), Delimiter::Parenthesis)?,
            TokenStream::new(),
        );
        item.head = [&item.head[..item.start + 2], &[empty]].concat();
    }
    parses(&item).then_some(item)
}

fn is_an_item(item: &Item) -> bool {
    syn::parse2::<syn::Item>(quote!(#item)).is_ok()
}

pub fn parse_file(text: &str) -> Option<syn::File> {
    let all: Vec<TokenTree> = text.parse::<TokenStream>().ok()?.into_iter().collect();
    let inner_attributes = all
        .chunks(3)
        .take_while(|attribute| tokens::is(attribute, 0, "#") && tokens::is(attribute, 1, "!"))
        .count();
    let items = Item::all_in(&tokens::stream(all.get(3 * inner_attributes..)?));
    let items: Vec<Item> =
        items.into_iter().filter_map(|item| simplified(item, &is_an_item)).collect();
    syn::parse2(quote!(#(#items)*)).ok().filter(|_| !items.is_empty())
}
