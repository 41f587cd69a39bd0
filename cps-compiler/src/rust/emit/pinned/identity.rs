//! Tells at run time whether a call is of the member that it seems to name. The engine erases
//! lifetimes, so it would be unsound to run a member where rustc has checked a call of another function.
//!
//! ```text
//! let member0 = type_at(&f);    ..    link((0, SameAs(member0), None)).callee1(f)
//! ```
//!
//! The members are named outside the user's code, where no import or macro of the user's can hide them.

use crate::names::{has_word, unraw};
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{Owner, hidden, rt, types};
use crate::rust::tree::Parameter;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

fn witness(member: usize) -> Ident {
    hidden(&format!("member{member}"))
}

/// A path that can only mean the member. Without one, the table stands in the member itself.
fn path(group: &CallGroup, member: usize, has_host: bool) -> Option<TokenStream> {
    let function = &group.members[member];
    let (name, turbofish) = (function.name(), function.turbofish());
    let hides_it =
        |own: &Parameter| !has_host && unraw(&group.variables[own.var].ident) == unraw(name);
    match function.source.owner {
        Owner::Module if group.members[0].parameters.iter().any(hides_it) => None,
        // In an impl that cannot be seen, an inherent method may hide a trait's. The function for
        // a machine has no other way to name the member.
        Owner::Enclosing if !group.can_pause => None,
        Owner::Trait(_) | Owner::Enclosing => Some(quote!(Self::#name #turbofish)),
        _ => function.own_path(),
    }
}

/// The `Identity` of each member that has a path, and the statements that must come before the table.
/// `first` has the types of the first member's parameters, unless the table stands in a host.
pub fn identities(
    group: &CallGroup,
    first: Option<&Ident>,
) -> (Vec<Option<TokenStream>>, TokenStream) {
    let (rt, own, mut declarations) = (rt(), hidden("own"), TokenStream::new());
    let identity = |member: usize| {
        let (function, witness) = (&group.members[member], witness(member));
        let mut targets = group.sites.iter().flat_map(|site| &site.targets);
        let is_called = targets.any(|target| target.function == member);
        let path = path(group, member, first.is_none()).filter(|_| is_called)?;
        // Only a call can say which types an `impl Trait` stands for.
        let argument = |(at, parameter): (usize, &Parameter)| {
            let (at, ty) = (syn::Index::from(at), function.local_type(&parameter.ty));
            match types::has_impl_trait(&parameter.ty) {
                true => quote!(#first.any().#at),
                false => quote!(#rt::any::<#ty>()),
            }
        };
        let call = has_word(&function.source.sig.inputs, &["impl"]).then(|| {
            let (unsafety, arguments) = (
                function.source.sig.unsafety,
                function.parameters.iter().enumerate().map(argument),
            );
            quote!(#rt::unreached!(#unsafety { _ = #own(#(#arguments),*) });)
        });
        declarations
            .extend(quote!(let #witness = { let #own = #path; #call #rt::type_at(&#own) };));
        Some(quote!(#rt::pinned::SameAs(#witness)))
    };
    ((0..group.members.len()).map(identity).collect(), declarations)
}
