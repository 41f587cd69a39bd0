//! Puts the attribute on each recursive type in a marked module. rustc runs it once `cfg_attr` has
//! acted.
//!
//! ```text
//! mod m { struct A(Vec<A>); }    =>    mod m { #[stack_safe(__cycle(A))] struct A(Vec<A>); }
//! ```

use super::recursive_types;
use crate::diagnostics::{self, Error, Warning};
use crate::syntax::attributes::{Attribute, Meta};
use crate::syntax::derives::{self, Trait};
use crate::syntax::items::Item;
use crate::syntax::options::Options;
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{
    self, find, has_word, is, is_capitalised, is_listed, names_any, stream,
};
use crate::syntax::{attributes, parser, types};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;

/// `module` with its marks, if it has a recursive type. Its `max_depth` is for its functions if any
/// of them recurse, and else for its types.
pub fn mark_module(
    module: &Item,
    options: &Options,
    has_recursive_functions: bool,
    errors: &mut Vec<Error>,
) -> Option<Item> {
    let cycles = Some(recursive_types::cycles(std::slice::from_ref(module)))
        .filter(|all| !all.is_empty())?;
    let options = options.take_or_report(&mut module.attrs.clone(), &mut Vec::new());
    let nesting = Ident::new("__CPS_NESTING", Span::call_site());
    let mut marker = Marker { cycles, has_recursive_functions, errors };
    let (items, krate) =
        (marker.marked(&module.members(), &options, &quote!(#nesting)), options.crate_path());
    let is_counted = names_any(&items, std::slice::from_ref(&nesting));
    let declaration = is_counted.then(|| quote!(#krate::rt::deep::nesting!(#nesting);));
    let mut module = module.clone();
    module.set_contents(quote!(#items #declaration));
    Some(module)
}

struct Marker<'a> {
    cycles: Vec<Vec<Ident>>,
    has_recursive_functions: bool,
    errors: &'a mut Vec<Error>,
}

/// A limit that names a parameter is clearly not meant for a type.
fn names_a_variable(limit: &TokenStream) -> bool {
    let is_variable = |part: &Node| {
        part.kind == Kind::Path && part.variable().is_some_and(|name| !is_capitalised(&name))
    };
    let limit = parser::value(limit);
    let all = limit.all_outside(&[Kind::Macro]);
    let calls = all.iter().filter(|part| part.kind == Kind::Call && is_variable(part.first()));
    all.iter().filter(|part| is_variable(part)).count() > calls.count()
}

impl Marker<'_> {
    /// `nesting` is the path from `items` to the count that the module's types share.
    fn marked(&mut self, items: &[Item], options: &Options, nesting: &TokenStream) -> TokenStream {
        let (mut marked, mut warned) = (items.to_vec(), Vec::new());
        for item in &mut marked {
            if item.keyword == "mod" && item.body.is_some() {
                let options = options.take_or_report(&mut item.attrs.clone(), &mut Vec::new());
                item.set_contents(self.marked(&item.members(), &options, &quote!(super::#nesting)));
            } else if item.is_type() {
                self.mark(item, items, options, nesting, &mut warned);
            }
        }
        let warned = (!warned.is_empty()).then(|| diagnostics::item(&warned));
        quote!(#(#marked)* #warned)
    }

    fn mark(
        &mut self,
        item: &mut Item,
        beside: &[Item],
        options: &Options,
        nesting: &TokenStream,
        warned: &mut Vec<Warning>,
    ) {
        let Some(name) = item.name().cloned() else { return };
        let Some(cycle) = self.cycles.iter().find(|cycle| cycle.contains(&name)) else { return };
        let own = options.take_or_report(&mut item.attrs, self.errors);
        let mut kept = other_derives(beside);
        if let Some(constant) =
            constant_of(cycle, beside).filter(|_| derives::has(&item.attrs, "PartialEq"))
        {
            kept.push(Ident::new("PartialEq", Span::call_site()));
            let message = format!(
                "this constant can be a pattern only with the plain `derive(PartialEq)`, so `==` \
                    on `{name}` is not protected. Make it a function"
            );
            warned.push(Warning::new(constant.span(), &message));
        }
        let destructor = own.drop.as_ref().and_then(|_| own_destructor(&name, beside));
        if let Some(path) = &destructor {
            let message = format!(
                "`{name}` has a `Drop` of its own, so `drop` cannot add one. Move this work to the \
                destructor of a field, or remove `drop` and use `{}::Deep` in place of `Box`",
                own.package.library()
            );
            self.errors.push(Error::new(path, &message));
        }
        // The derive may also stand behind `cfg_attr`.
        let may_be_read = item.attrs.iter().any(|attribute| has_word(attribute, &["Deserialize"]));
        let mut limit = own
            .max_depth
            .as_ref()
            .filter(|limit| !own.inherits_limits || (may_be_read && !names_a_variable(limit)));
        if let Some(max_depth) =
            limit.take_if(|_| own.inherits_limits && self.has_recursive_functions)
        {
            let message = format!(
                "this limit is for the module's recursive functions, and not for the `Deserialize` of \
                `{name}`. To limit that, put `#[stack_safe(max_depth = ..)]` on the type"
            );
            warned.push(Warning::new(tokens::span_of(max_depth), &message));
        }
        let limit = limit.map(|max_depth| quote!(max_depth = #max_depth, __nesting = #nesting,));
        let (krate, drop) = (own.crate_path(), own.drop.iter().filter(|_| destructor.is_none()));
        let kept = (!kept.is_empty()).then(|| quote!(__kept(#(#kept),*),));
        let mark = quote!(#[#krate::stack_safe(#(#drop,)* #kept #limit crate = #krate, __cycle(#(#cycle),*))]);
        item.attrs = [Attribute::all_in(&mark), item.attrs.clone()].concat();
    }
}

/// Adds the names that a part of a `use` declares to `found`.
fn imported_names(tree: &[TokenTree], found: &mut Vec<Ident>) {
    match tree.last() {
        Some(TokenTree::Ident(name)) => found.push(name.clone()),
        Some(TokenTree::Group(list)) => {
            let list = tokens::list(&list.stream());
            tokens::split(&list, ",").into_iter().for_each(|tree| imported_names(tree, found));
        }
        _ => {}
    }
}

/// The names of standard derives that the module imports from elsewhere.
fn other_derives(items: &[Item]) -> Vec<Ident> {
    let mut names = Vec::new();
    for item in items.iter().filter(|item| item.keyword == "use") {
        let tree = &item.head[item.start + 1..find(&item.head, item.start, &[";"])];
        let root = tokens::words(&stream(tree)).first().map(Ident::to_string).unwrap_or_default();
        if !is_listed(&root, &["std", "core", "alloc"]) {
            imported_names(tree, &mut names);
        }
    }
    names.retain(|name| {
        Trait::named(&Meta::new(&tokens::list(name))).is_some_and(|named| !named.is_serde())
    });
    names
}

/// A constant that holds one of the types.
fn constant_of(cycle: &[Ident], items: &[Item]) -> Option<Ident> {
    let holding = |item: &Item, is_own: bool| {
        let ty = stream(item.head.get(item.start + 2..find(&item.head, item.start, &["=", ";"]))?);
        let holds = names_any(&ty, cycle) || (is_own && has_word(&ty, &["Self"]));
        item.name().filter(|_| item.keyword == "const" && holds).cloned()
    };
    items.iter().find_map(|item| match item.keyword.as_str() {
        "impl" => {
            let is_own = names_any(&stream(item.implemented().1), cycle);
            item.members().iter().find_map(|member| holding(member, is_own))
        }
        _ => holding(item, false),
    })
}

/// The path of the trait in an `impl Drop` for `name`. If that has a condition, rustc says whether
/// there are two.
fn own_destructor(name: &Ident, items: &[Item]) -> Option<TokenStream> {
    let certain =
        items.iter().filter(|item| item.keyword == "impl" && !attributes::has(&item.attrs, "cfg"));
    certain.map(Item::implemented).find_map(|(path, ty)| {
        let path = path.filter(|path| !path.is_empty() && is(path, path.len() - 1, "Drop"))?;
        (types::head(ty).as_ref() == Some(name)).then(|| stream(path))
    })
}
