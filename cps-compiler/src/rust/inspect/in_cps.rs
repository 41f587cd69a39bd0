//! The text of `cps expand --stage cps`.

use super::layout::without_arm_braces;
use crate::rust::analysis::Certainty;
use crate::rust::emit::report::Report;
use crate::rust::emit::standalone::{declare_keepers, in_cps};
use crate::text::format;
use proc_macro2::TokenStream;
use quote::quote;

/// Why a call that may be of another function has no form without the runtime.
pub const OPEN_CALL: &str = "only the types tell whether this call is recursion, and rustc has not told \
    them. Run the command where the file compiles, or write the call as `Self::name(..)` if it is \
    recursion, and by the path of its own type if not";

/// Code in print, and the tokens of its items, which know where they came from.
pub struct Listing {
    pub text: String,
    pub items: Vec<TokenStream>,
}

/// Each function once, and then the helpers that they share.
pub fn all(reports: Vec<Report>) -> syn::Result<Listing> {
    let (mut items, mut seen) = (Vec::<(bool, String, TokenStream)>::new(), Vec::new());
    let mut machines = Vec::from_iter(reports.into_iter().filter_map(|report| report.machine));
    machines.sort_by_key(|(group, _)| group.members[0].name().span().byte_range().start);
    for (group, mut compiled) in machines {
        // A function has a machine for each `#[cfg]`, and another one that can pause.
        let key = group.members[0].name().span().byte_range();
        if seen.contains(&key) {
            continue;
        }
        seen.extend(group.members.iter().map(|member| member.name().span().byte_range()));
        if let Some(site) = group.sites.iter().find(|site| site.certainty() != Certainty::Certain) {
            return Err(syn::Error::new(site.span, OPEN_CALL));
        }
        declare_keepers(&mut compiled.machine, &mut compiled.variables);
        for item in syn::parse2::<syn::File>(in_cps(&group, &compiled)?)?.items {
            let text = without_arm_braces(&format(quote!(#item)));
            let is_helper = !text.contains("Box<dyn FnOnce(");
            items.extend(
                items
                    .iter()
                    .all(|(_, other, _)| *other != text)
                    .then(|| (is_helper, text, quote!(#item))),
            );
        }
    }
    items.sort_by_key(|(is_helper, ..)| *is_helper);
    let (texts, items): (Vec<String>, _) =
        items.into_iter().map(|(_, text, item)| (text, item)).unzip();
    Ok(Listing { text: texts.join("\n"), items })
}
