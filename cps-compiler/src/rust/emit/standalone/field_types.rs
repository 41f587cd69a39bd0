//! Writes the enums of a standalone machine. A type that cannot be written there is a parameter,
//! which rustc infers.
//!
//! ```text
//! `iter` is a `std::slice::Iter<'_, Expr>`    =>    enum Frame<'a> { Sum { iter: Iter<'a, Expr> } }
//! ```

use crate::names::{Names, camel_case, count_ident, has_word, is_listed, unraw};
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::standard_types::{COLLECTIONS, standard};
use crate::rust::syntax::{Kind, Source, VisitMut, types, visit_mut};
use crate::rust::tree::facts::Surroundings;
use crate::rust::tree::{Var, Variables};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::collections::BTreeMap;
use syn::{Type, parse_quote};

/// A longer type says less than the name of a parameter does.
const MAX_LENGTH: usize = 70;

const CORE_MODULES: &[&str] = &["array", "cell", "cmp", "iter", "ops", "slice", "str", "time"];

/// Spells a type for the module of the function.
struct Speller<'a> {
    surroundings: &'a Surroundings,
    has_failed: bool,
}

impl VisitMut for Speller<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        let name = standard(ty).map(|(name, _)| name);
        visit_mut::visit_type_mut(self, ty);
        let Surroundings { words, declared, has_std, .. } = self.surroundings;
        match (ty, name) {
            (Type::Path(syn::TypePath { qself: None, path }), name) => {
                let Some(last) = path.segments.last().cloned() else { return };
                let own = last.ident.to_string();
                let is_imported =
                    is_listed(&own, &["Box", "String", "Rc"]) || is_listed(&own, COLLECTIONS);
                let is_in_scope = match name {
                    None => words.contains(&own) || types::is_primitive_name(&own) || own == "str",
                    Some(_) if declared.contains(&own) => false,
                    Some(_) if is_listed(&own, &["Option", "Result"]) => true,
                    Some(_) if is_listed(&own, &["Box", "String", "Vec"]) && *has_std => true,
                    Some(_) => is_imported && words.contains(&own),
                };
                let module = path.segments.get(1).map(|module| module.ident.to_string());
                match name {
                    _ if is_in_scope => *path = last.into(),
                    Some(_)
                        if module.is_some_and(|name| {
                            is_listed(&name, CORE_MODULES) || name == "option" || name == "result"
                        }) =>
                    {
                        path.segments[0] = parse_quote!(core)
                    }
                    Some(_) => self.has_failed |= !has_std,
                    None => self.has_failed = true,
                }
            }
            (
                Type::Reference(_)
                | Type::Tuple(_)
                | Type::Slice(_)
                | Type::Array(_)
                | Type::Ptr(_),
                _,
            ) => {}
            _ => self.has_failed = true,
        }
    }
}

struct OneLifetime;

impl VisitMut for OneLifetime {
    fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
        reference.lifetime.get_or_insert_with(|| parse_quote!('_));
        visit_mut::visit_type_reference_mut(self, reference);
    }
    fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
        if lifetime.ident != "static" {
            *lifetime = parse_quote!('a);
        }
    }
    fn visit_type_bare_fn_mut(&mut self, _: &mut syn::TypeBareFn) {}
    fn visit_parenthesized_generic_arguments_mut(
        &mut self,
        _: &mut syn::ParenthesizedGenericArguments,
    ) {
    }
}

/// The type of `var` as an enum can have it, with `'a` for each lifetime.
pub fn written(group: &CallGroup, variables: &Variables, var: Var) -> Option<Type> {
    let (variable, surroundings) = (&variables[var], &variables.facts.surroundings);
    let with_lifetime = |mut ty: Type| {
        OneLifetime.visit_type_mut(&mut ty);
        ty
    };
    let found = variable.found.as_ref().map(|found| with_lifetime(found.ty.clone()));
    // The user's spelling keeps an alias, but may hide a lifetime.
    let own = variable.ty.clone().map(with_lifetime).filter(|own| {
        !has_word(own, &["_", "Self", "impl"])
            && found
                .iter()
                .all(|found| types::count_lifetimes(found) == types::count_lifetimes(own))
    });
    let is_users = own.is_some();
    let ty = own.or_else(|| {
        let (mut ty, mut speller) = (found?, Speller { surroundings, has_failed: false });
        speller.visit_type_mut(&mut ty);
        (!speller.has_failed && types::text(&ty).len() <= MAX_LENGTH).then_some(ty)
    })?;
    let all_generics = generics_of(group);
    let is_constant =
        |name: &Ident| all_generics.iter().any(|(own, is_type)| own == name && !is_type);
    let is_generic = count_ident(&ty, |name| all_generics.iter().any(|(own, _)| own == name)) > 0;
    let is_certain = types::kind_of(&ty) == Kind::Scalar
        || (is_users && !is_generic && types::count_lifetimes(&ty) == 0);
    (is_certain || (group.is_confirmed() && count_ident(&ty, is_constant) == 0)).then_some(ty)
}

/// The names of the generic parameters in scope, and whether each is a type.
fn generics_of(group: &CallGroup) -> Vec<(Ident, bool)> {
    let first = &group.members[0];
    let all = first.header().map(|header| &header.generics).into_iter();
    let all: Vec<&syn::Generics> = all.chain([&first.source.sig.generics]).collect();
    let types = all.iter().flat_map(|own| own.type_params()).map(|own| (own.ident.clone(), true));
    let constants = all.iter().flat_map(|own| own.const_params());
    types.chain(constants.map(|own| (own.ident.clone(), false))).collect()
}

/// An enum that is being declared.
pub struct Declaration<'a> {
    pub name: Ident,
    group: &'a CallGroup,
    names: Names,
    /// The variable that each inferred parameter is the type of.
    inferred: Vec<(Var, Ident)>,
    written: TokenStream,
    pub variants: Vec<TokenStream>,
}

impl<'a> Declaration<'a> {
    pub fn new(name: Ident, group: &'a CallGroup, names: Names) -> Self {
        let (inferred, written, variants) = Default::default();
        Declaration { name, group, names, inferred, written, variants }
    }

    /// The type of a field that holds `var`, which is `ty` if that can be written.
    pub fn type_of(&mut self, variables: &Variables, var: Var, ty: Option<Type>) -> TokenStream {
        if let Some(ty) = ty {
            self.written.extend(quote!(#ty));
            return quote!(#ty);
        }
        let known = self.inferred.iter().position(|(other, _)| *other == var);
        let index = known.unwrap_or_else(|| {
            let wanted = camel_case(&unraw(variables.name(var)));
            let is_taken = variables.facts.surroundings.words.contains(&wanted)
                || is_listed(&wanted, &["Result", "Option", "Box", "String", "Vec", "Iter"]);
            let name = self.names.fresh_text(&if is_taken { wanted + "Type" } else { wanted });
            self.inferred.push((var, Ident::new(&name, Span::call_site())));
            self.inferred.len() - 1
        });
        let name = &self.inferred[index].1;
        quote!(#name)
    }

    fn own_generics(&self) -> Vec<Ident> {
        let is_used = |name: &Ident| has_word(&self.written, &[&name.to_string()]);
        generics_of(self.group).into_iter().map(|(name, _)| name).filter(is_used).collect()
    }

    /// The type with the arguments that are written in the function, if it has any such.
    pub fn annotation(&self, variables: &Variables) -> Option<TokenStream> {
        let given =
            Vec::from_iter(self.inferred.iter().map(|&(var, _)| variables[var].ty.as_ref()));
        let arguments = given.iter().map(|ty| ty.map_or_else(|| quote!(_), |ty| quote!(#ty)));
        let (name, own) = (&self.name, self.own_generics());
        given.iter().any(Option::is_some).then(|| quote!(: #name<#(#own,)* #(#arguments),*>))
    }

    pub fn item(&self) -> TokenStream {
        let lifetime = self.written.to_string().contains("'a").then(|| quote!('a));
        let types =
            self.own_generics().into_iter().chain(self.inferred.iter().map(|own| own.1.clone()));
        let all = Vec::from_iter(lifetime.into_iter().chain(types.map(|name| quote!(#name))));
        let (name, variants) = (&self.name, &self.variants);
        let generics = (!all.is_empty()).then(|| quote!(<#(#all),*>));
        quote!(enum #name #generics { #(#variants),* })
    }
}

/// `enums`, after a `use` of each standard type whose name hides nothing there or in `group`.
pub fn with_imports(enums: TokenStream, group: &CallGroup) -> syn::Result<TokenStream> {
    struct Importer<'a>(&'a dyn Fn(&str) -> bool, BTreeMap<String, syn::Path>);
    impl VisitMut for Importer<'_> {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            visit_mut::visit_type_mut(self, ty);
            let name = standard(ty).map(|(name, _)| name).filter(|name| self.0(name));
            let (Some(name), Type::Path(syn::TypePath { path, .. })) = (name, ty) else { return };
            let mut bare = path.clone();
            bare.segments
                .iter_mut()
                .for_each(|segment| segment.arguments = syn::PathArguments::None);
            if types::text(self.1.entry(name).or_insert(bare.clone())) == types::text(&bare) {
                *path = path.segments[path.segments.len() - 1].clone().into();
            }
        }
    }
    let sources = group.members.iter().map(|member| (&member.source, &member.written_out));
    let sources =
        sources.map(|(Source { sig, block, .. }, macros)| quote!(#sig #block #(#macros)*));
    let (sources, text) = (TokenStream::from_iter(sources), enums.to_string());
    let is_free = |name: &str| {
        let in_paths = text.matches(&format!(":: {name} ")).count();
        !has_word(&sources, &[name]) && count_ident(&enums, |word| word == name) == in_paths
    };
    let (mut file, mut importer) =
        (syn::parse2(enums.clone())?, Importer(&is_free, BTreeMap::new()));
    importer.visit_file_mut(&mut file);
    let paths = importer.1.values();
    Ok(quote!(#(use #paths;)* #file))
}
