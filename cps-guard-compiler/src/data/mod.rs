//! `#[stack_safe]` on a struct or an enum. `marking` moves its derives to one of ours, and that
//! writes each trait twice: natively, as the derive would, and as steps for when the stack is low.

mod destructor;
mod marking;
mod masks;
mod model;
mod modules;
mod native;
pub mod recursive_types;
mod serde;
mod serde_settings;
mod serde_twin;
mod shapes;
mod steps;

pub use marking::mark_type;
pub use masks::{parse, unmasked};
pub use modules::mark_module;

use crate::syntax::derives::Trait;
use model::MarkedType;
use proc_macro2::TokenStream;
use quote::quote;

pub fn expand_marked_type(item: TokenStream) -> TokenStream {
    let marked = match parse(item).and_then(MarkedType::new) {
        Ok(marked) => marked,
        Err(error) => return error.into_compile_error(),
    };
    let implement = |(derived, path): &(Trait, syn::Path)| {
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
    unmasked(quote! {
        #allowed
        const _: () = {
            use #deep::asking::*;
            #tags #(#traits)* #drop
        };
    })
}
