//! A cycle of several functions runs in one function of its own, the *host*, which each member
//! calls. This gives the host its generic parameters and imports.
//!
//! ```text
//! fn a<T: Eq>(..)  fn b<T: Ord>(..)    =>    <T> where T: Eq, T: Ord
//! ```

use crate::rust::analysis::CallGroup;
use crate::rust::syntax::types::{self, text};
use crate::rust::syntax::{Message, Refusal, VisitMut, exprs, generated, refuse, visit_mut};
use crate::rust::tree::Function;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{GenericParam, Generics, Type, parse_quote};

/// The generic parameters of all members, united by name.
pub fn united_generics(group: &CallGroup) -> Result<Generics, Refusal> {
    let names = |function: &Function| {
        let mut names = Vec::from_iter(function.type_parameters().iter().map(ToString::to_string));
        names.sort();
        names
    };
    if let Some(odd) = group.members.iter().find(|member| names(member) != names(&group.members[0]))
    {
        let first = group.members[0].name();
        return refuse(odd.name().span(), Message::MixedGenerics(first.to_string()));
    }
    let mut united = Generics::default();
    let mut predicates: Vec<syn::WherePredicate> = Vec::new();
    for generics in group.members.iter().flat_map(Function::all_generics) {
        for parameter in &generics.params {
            let bare: GenericParam =
                match parameter {
                    GenericParam::Type(syn::TypeParam { ident, bounds, .. }) => {
                        predicates.extend(
                            bounds.iter().map(|bound| -> syn::WherePredicate {
                                parse_quote!(#ident: #bound)
                            }),
                        );
                        parse_quote!(#ident)
                    }
                    GenericParam::Lifetime(syn::LifetimeParam { lifetime, bounds, .. }) => {
                        predicates.extend(bounds.iter().map(|bound| -> syn::WherePredicate {
                            parse_quote!(#lifetime: #bound)
                        }));
                        parse_quote!(#lifetime)
                    }
                    GenericParam::Const(_) => parameter.clone(),
                };
            if united.params.iter().all(|known| text(known) != text(&bare)) {
                united.params.push(bare);
            }
        }
        predicates
            .extend(generics.where_clause.iter().flat_map(|clause| clause.predicates.clone()));
    }
    for predicate in predicates {
        let known = &mut united.make_where_clause().predicates;
        if known.iter().all(|other| text(other) != text(&predicate)) {
            known.push(predicate);
        }
    }
    Ok(united)
}

/// The positions of the parameters that have `impl Trait` in their types, in the order of those
/// types' text.
pub fn with_impl_trait(function: &Function) -> Vec<usize> {
    let all = &function.parameters;
    let mut positions: Vec<usize> =
        (0..all.len()).filter(|&at| types::has_impl_trait(&all[at].ty)).collect();
    positions.sort_by_key(|&at| text(&all[at].ty));
    positions
}

/// The type parameters that take the place of `impl Trait`, and the parameter types that hold them.
#[derive(Default)]
pub struct Unnamed {
    pub generics: Vec<GenericParam>,
    pub types: Vec<Type>,
}

impl VisitMut for Unnamed {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        visit_mut::visit_type_mut(self, ty);
        if let Type::ImplTrait(syn::TypeImplTrait { bounds, .. }) = ty {
            let name = quote::format_ident!("CpsImpl{}", self.generics.len());
            self.generics.push(parse_quote!(#name: #bounds));
            *ty = parse_quote!(#name);
        }
    }
}

/// Gives each `impl Trait` parameter a name that all members share.
pub fn name_impl_traits(group: &mut CallGroup) -> Result<Unnamed, Refusal> {
    let written = |member: &Function| -> Vec<String> {
        with_impl_trait(member).into_iter().map(|at| text(&member.parameters[at].ty)).collect()
    };
    if let Some(odd) =
        group.members.iter().find(|member| written(member) != written(&group.members[0]))
    {
        return refuse(odd.name().span(), Message::MixedImplTraits);
    }
    let mut unnamed = Unnamed::default();
    for member in &mut group.members {
        unnamed = Unnamed::default();
        for at in with_impl_trait(member) {
            unnamed.visit_type_mut(&mut member.parameters[at].ty);
            unnamed.types.push(member.parameters[at].ty.clone());
        }
    }
    Ok(unnamed)
}

/// An import of the trait whose impl `member` comes from, whose methods are in scope there.
pub fn trait_import(member: &Function) -> Option<TokenStream> {
    let mut path = member.header()?.trait_path.clone().filter(|path| path.segments.len() > 1)?;
    path.segments.iter_mut().for_each(|segment| segment.arguments = syn::PathArguments::None);
    let path = generated::generated(&path);
    Some(quote!(use #path as _;))
}

/// The import that the host has, if all members are of one trait.
pub fn shared_import(group: &CallGroup) -> Option<TokenStream> {
    let written = |member| trait_import(member).map(|import| import.to_string());
    let agree = group.members.iter().all(|member| written(member) == written(&group.members[0]));
    trait_import(&group.members[0]).filter(|_| agree)
}

/// Otherwise each member imports its own, which must not change what the others' methods mean.
pub fn import_own_traits(group: &mut CallGroup) {
    if shared_import(group).is_some() {
        return;
    }
    for member in &mut group.members {
        let Some(import) = trait_import(member) else { continue };
        let limits = member.max_depth.iter_mut().chain(&mut member.on_overflow);
        for code in limits.chain([&mut member.body]) {
            let tail = syn::Stmt::Expr(exprs::take(code), None);
            let mut block: syn::Block = parse_quote!({ #import });
            block.stmts.push(tail);
            *code = exprs::block_expr(block);
        }
    }
}
