//! Hands a type's derives over to the derive `Marked`.
//!
//! ```text
//! #[derive(Clone, Default)] enum E { .. }
//!     =>    #[derive(Marked)] #[cps_marked([Clone] ..)] #[derive(Default)] enum E { .. }
//! ```

use super::serde_settings::Settings;
use crate::names::count_ident;
use crate::rust::analysis::recursive_types;
use crate::rust::emit::session::Session;
use crate::rust::emit::warnings;
use crate::rust::syntax::derives::{self, Trait};
use crate::rust::syntax::diagnostics::Warning;
use crate::rust::syntax::exprs::is_capitalised;
use crate::rust::syntax::functions::imported_names;
use crate::rust::syntax::options::Options;
use crate::rust::syntax::search::contains;
use crate::rust::syntax::types;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::spanned::Spanned;
use syn::{Attribute, DeriveInput, Error, Expr, Item, parse_quote};

pub fn mark_type(mut item: DeriveInput, options: &Options, session: &mut Session) -> TokenStream {
    let limits = [&options.max_bytes, &options.on_overflow];
    if let Some(limit) = limits.into_iter().flatten().next() {
        session.errors.push(Error::new_spanned(
            limit,
            "this limit is for functions; a type takes only `drop`, `max_depth` and `crate`",
        ));
    } else if options.engine.is_some() || options.stack.is_some() {
        let option = if options.engine.is_some() { "engine" } else { "stack" };
        session.errors.push(Error::new(
            item.ident.span(),
            format!(
                "`{option}` is for functions; a type takes only `drop`, `max_depth` and `crate`"
            ),
        ));
    }
    let warning = |message: &str| warnings::item(&[Warning::new(item.ident.span(), message)]);
    let is_packed = |attribute: &Attribute| {
        attribute.path().is_ident("repr") && count_ident(attribute, |word| word == "packed") > 0
    };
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
    let is_wanted = |derived: Trait, path: &syn::Path| {
        !(derived == Trait::Clone && is_copy
            || derived.is_serde() && is_remote
            || options.kept.iter().any(|kept| path.is_ident(kept)))
    };
    let taken = derives::take(&mut item.attrs, is_wanted);
    let is_read = taken.iter().any(|path| Trait::named(path) == Some(Trait::Deserialize));
    if let Some(max_depth) =
        options.max_depth.as_ref().filter(|_| !is_read && options.nesting.is_none())
    {
        session.errors.push(Error::new_spanned(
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
    let has_segments = session.has_segments();
    let derive = if has_serde { quote!(MarkedWithSerde) } else { quote!(Marked) };
    quote! {
        #[derive(#krate::rt::#derive)]
        #[cps_marked([#(#taken),*] [#(#cycle),*] #has_segments #is_eq [#krate] [#max_depth] [#nesting] #drop)]
        #item
    }
}

/// Puts the attribute on each recursive type in a module. rustc runs it once `cfg_attr` has acted.
///
/// The module's `max_depth` is for its functions if any of them recurse, and else for its types.
pub fn mark_module(
    items: &mut [Item],
    options: &Options,
    has_recursive_functions: bool,
    session: &mut Session,
) {
    let cycles = recursive_types::cycles(items);
    let Some(Item::Mod(syn::ItemMod { attrs, content: Some((_, inner)), .. })) = items.first_mut()
    else {
        return;
    };
    let options = Options::take(&mut attrs.clone(), options, session.mode).unwrap_or_default();
    let nesting = Ident::new("__CPS_NESTING", Span::call_site());
    mark_cycles(
        &Module { cycles, has_recursive_functions },
        inner,
        &options,
        &quote!(#nesting),
        session,
    );
    if count_ident(&quote!(#(#inner)*), |word| *word == nesting) > 0 {
        let krate = options.crate_path();
        inner.push(Item::Verbatim(quote!(#krate::rt::deep::nesting!(#nesting);)));
    }
}

struct Module {
    cycles: Vec<Vec<Ident>>,
    has_recursive_functions: bool,
}

/// Whether a derive among `attributes` may be `Deserialize`, also behind `cfg_attr`.
fn may_be_read(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| count_ident(attribute, |word| word == "Deserialize") > 0)
}

/// A limit that names a parameter is clearly not meant for a type.
fn names_a_variable(limit: &Expr) -> bool {
    let is_variable = |part: &Expr| matches!(part, Expr::Path(name) if name.path.get_ident().is_some_and(|name| !is_capitalised(name)));
    let mut variables = 0;
    contains(limit, &mut |part| {
        variables += i32::from(is_variable(part));
        variables -= i32::from(matches!(part, Expr::Call(call) if is_variable(&call.func)));
        false
    });
    variables > 0
}

/// `nesting` is the path from `items` to the count that the module's types share.
fn mark_cycles(
    module: &Module,
    items: &mut Vec<Item>,
    options: &Options,
    nesting: &TokenStream,
    session: &mut Session,
) {
    let (before, mut warned) = (items.clone(), Vec::new());
    for item in items.iter_mut() {
        let (attributes, name) = match item {
            Item::Struct(item) => (&mut item.attrs, &item.ident),
            Item::Enum(item) => (&mut item.attrs, &item.ident),
            Item::Mod(syn::ItemMod { attrs, content: Some((_, inner)), .. }) => {
                let options =
                    Options::take(&mut attrs.clone(), options, session.mode).unwrap_or_default();
                mark_cycles(module, inner, &options, &quote!(super::#nesting), session);
                continue;
            }
            _ => continue,
        };
        let Some(cycle) = module.cycles.iter().find(|cycle| cycle.contains(name)) else { continue };
        let own = Options::take(attributes, options, session.mode).unwrap_or_else(|error| {
            session.errors.push(error);
            options.clone()
        });
        let mut kept = other_derives(&before);
        if derives::has(attributes, "PartialEq")
            && let Some(constant) = constant_of(cycle, &before)
        {
            kept.push(parse_quote!(PartialEq));
            let message = format!(
                "this constant can be a pattern only with the plain `derive(PartialEq)`, so `==` \
                    on `{name}` is not protected. Make it a function"
            );
            warned.push(Warning::new(constant.span(), &message));
        }
        let destructor = own.drop.as_ref().and_then(|_| own_destructor(name, &before));
        session.errors.extend(destructor.map(|path| {
            Error::new_spanned(
                path,
                format!(
                    "`{name}` has a `Drop` of its own, so `drop` cannot add one. Move this work to \
            the destructor of a field, or remove `drop` and use `cps::Deep` in place of `Box`"
                ),
            )
        }));
        let mut limit =
            own.max_depth.as_ref().filter(|_| !own.inherits_limits || may_be_read(attributes));
        limit.take_if(|max_depth| own.inherits_limits && names_a_variable(max_depth));
        if let Some(max_depth) =
            limit.take_if(|_| own.inherits_limits && module.has_recursive_functions)
        {
            let message = format!(
                "this limit is for the module's recursive functions, and not for the `Deserialize` of \
                `{name}`. To limit that, put `#[stack_safe(max_depth = ..)]` on the type"
            );
            warned.push(Warning::new(max_depth.span(), &message));
        }
        let limit = limit.map(|max_depth| quote!(max_depth = #max_depth, __nesting = #nesting,));
        let (krate, drop) = (own.crate_path(), own.drop.iter().filter(|_| destructor.is_none()));
        let kept = (!kept.is_empty()).then(|| quote!(__kept(#(#kept),*),));
        attributes.insert(
            0,
            parse_quote!(
                #[#krate::stack_safe(#(#drop,)* #kept #limit crate = #krate, __cycle(#(#cycle),*))]
            ),
        );
    }
    items.extend((!warned.is_empty()).then(|| Item::Verbatim(warnings::item(&warned))));
}

/// The names of standard derives that the module imports from elsewhere.
fn other_derives(items: &[Item]) -> Vec<Ident> {
    let is_standard = |tree: &syn::UseTree| {
        let syn::UseTree::Path(path) = tree else { return false };
        ["std", "core", "alloc"].iter().any(|name| path.ident == name)
    };
    let trees = items
        .iter()
        .filter_map(|item| if let Item::Use(import) = item { Some(&import.tree) } else { None });
    let is_derive = |name: &&Ident| {
        Trait::named(&(*name).clone().into()).is_some_and(|named| !named.is_serde())
    };
    trees
        .filter(|tree| !is_standard(tree))
        .flat_map(imported_names)
        .filter(is_derive)
        .cloned()
        .collect()
}

/// A constant that holds one of the types.
fn constant_of<'a>(cycle: &[Ident], items: &'a [Item]) -> Option<&'a Ident> {
    let names = |ty: &dyn ToTokens| count_ident(&ty, |name| cycle.contains(name)) > 0;
    items.iter().find_map(|item| match item {
        Item::Const(constant) => names(&constant.ty).then_some(&constant.ident),
        Item::Impl(block) => block.items.iter().find_map(|item| {
            let syn::ImplItem::Const(constant) = item else { return None };
            let is_own =
                count_ident(&constant.ty, |name| name == "Self") > 0 && names(&block.self_ty);
            (is_own || names(&constant.ty)).then_some(&constant.ident)
        }),
        _ => None,
    })
}

fn own_destructor<'a>(name: &Ident, items: &'a [Item]) -> Option<&'a syn::Path> {
    items.iter().find_map(|item| {
        let Item::Impl(syn::ItemImpl { trait_: Some((_, path, _)), self_ty, .. }) = item else {
            return None;
        };
        let is_drop = path.segments.last().is_some_and(|last| last.ident == "Drop");
        (is_drop && types::head(self_ty).is_some_and(|head| *name == head)).then_some(path)
    })
}
