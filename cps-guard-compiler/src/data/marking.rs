//! Hands a type's derives over to the derive `Marked`.
//!
//! ```text
//! #[derive(Clone, Default)] enum E { .. }
//!     =>    #[derive(Marked)] #[cps_marked([Clone] ..)] #[derive(Default)] enum E { .. }
//! ```

use super::serde_settings::Settings;
use crate::diagnostics::{self, Error, Warning};
use crate::syntax::attributes::{Attribute, Meta};
use crate::syntax::definitions::Definition;
use crate::syntax::derives::{self, Trait};
use crate::syntax::items::Item;
use crate::syntax::options::{Options, Segments};
use crate::syntax::tokens::has_word;
use proc_macro2::TokenStream;
use quote::quote;

pub fn mark_type(
    mut item: Item,
    options: &Options,
    segments: Segments,
    errors: &mut Vec<Error>,
) -> TokenStream {
    let Some(name) = item.name().cloned() else { return quote!(#item) };
    let limits = [&options.max_bytes, &options.on_overflow];
    if let Some(limit) = limits.into_iter().flatten().next() {
        errors.push(Error::new(
            limit,
            "this limit is for functions; a type takes only `drop`, `max_depth` and `crate`",
        ));
    } else if options.engine.is_some() || options.stack.is_some() {
        let option = if options.engine.is_some() { "engine" } else { "stack" };
        errors.push(Error::new(
            &name,
            &format!(
                "`{option}` is for functions; a type takes only `drop`, `max_depth` and `crate`"
            ),
        ));
    }
    if Definition::new(&item).is_some_and(|definition| definition.variants.is_empty()) {
        return quote!(#item);
    }
    let warning = |message: &str| diagnostics::item(&[Warning::new(name.span(), message)]);
    let is_packed =
        |attribute: &Attribute| attribute.meta.is("repr") && has_word(attribute, &["packed"]);
    if item.attrs.iter().any(is_packed) {
        let warning = warning(
            "the fields of a packed type cannot be borrowed, so it is not protected; remove \
                `packed` or the mark",
        );
        return quote!(#item #warning);
    }
    let (is_copy, is_eq) = (derives::has(&item.attrs, "Copy"), derives::has(&item.attrs, "Eq"));
    // With `remote`, serde's derive writes functions for another type, and no trait that we could guard.
    let is_remote = Settings::of(&item.attrs).find(&["remote"]).is_some();
    let is_wanted = |derived: Trait, path: &Meta| {
        !(derived == Trait::Clone && is_copy
            || derived.is_serde() && is_remote
            || options.kept.iter().any(|kept| path.ident() == Some(kept)))
    };
    let taken = derives::take(&mut item.attrs, &is_wanted);
    let is_read = taken.iter().any(|path| Trait::named(path) == Some(Trait::Deserialize));
    if let Some(max_depth) =
        options.max_depth.as_ref().filter(|_| !is_read && options.nesting.is_none())
    {
        errors.push(Error::new(
            max_depth,
            "on a type, `max_depth` limits its `Deserialize`; put that derive below the mark",
        ));
    }
    let drop = options.drop.as_ref().filter(|_| !is_copy);
    if taken.is_empty() && drop.is_none() {
        let warning = (options.cycle.is_empty() && !is_copy).then(|| {
            warning(
                "this mark protects nothing. Put it above the type's `#[derive(..)]`, or add \
            `drop`",
            )
        });
        return quote!(#item #warning);
    }
    let has_serde = taken.iter().filter_map(Trait::named).any(Trait::is_serde);
    let krate = options.crate_path();
    let (cycle, max_depth, nesting) = (&options.cycle, &options.max_depth, &options.nesting);
    let has_segments = segments != Segments::Absent;
    let derive = if has_serde { quote!(MarkedWithSerde) } else { quote!(Marked) };
    quote! {
        #[derive(#krate::rt::#derive)]
        #[cps_marked([#(#taken),*] [#(#cycle),*] #has_segments #is_eq [#krate] [#max_depth] [#nesting] #drop)]
        #item
    }
}
