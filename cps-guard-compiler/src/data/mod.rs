//! `#[stack_safe]` on a struct or an enum. `marking` moves its derives to one of ours, and that
//! writes each trait twice: natively, as the derive would, and as steps for when the stack is low.

mod destructor;
mod marking;
mod model;
mod modules;
mod native;
pub mod recursive_types;
mod serde;
mod serde_mirror;
mod serde_settings;
mod shapes;
mod steps;

pub use marking::mark_type;
pub use modules::mark_module;

use crate::diagnostics::Error;
use crate::syntax::attributes::Meta;
use crate::syntax::derives::Trait;
use model::MarkedType;
use proc_macro2::TokenStream;
use quote::quote;

pub fn expand_marked_type(item: TokenStream) -> TokenStream {
    let Some(marked) = MarkedType::new(&item) else {
        let error =
            Error::new(&quote!(), "this derive is not for direct use; write `#[stack_safe]`");
        return quote!(#error);
    };
    let implement = |(derived, path): &(Trait, Meta)| {
        if derived.is_serde() {
            return marked.serde(*derived, path);
        }
        let native = marked.native(*derived);
        let steps = marked.steps(*derived);
        let confirmation = marked.confirm_standard(path);
        quote!(#native #steps #confirmation)
    };
    let traits = marked.derives.iter().map(implement);
    let tags = marked.tags();
    let drop = marked.destructor();
    let deep = marked.runtime();
    let allowed = marked.allowed_lints();
    quote! {
        #allowed
        const _: () = {
            use #deep::asking::*;
            #tags #(#traits)* #drop
        };
    }
}
