//! A cycle of several functions runs in one function of its own, the *host*. Each member becomes a call of it.

use super::build::Built;
use super::function::Function;
use super::group::{Group, Refusal, refuse};
use super::pieces::slot;
use super::types::{self, text};
use super::variables::{Var, Variables};
use super::walk::{VisitMut, visit_mut};
use crate::machine::{Enum, Slot};
use crate::names::regroup;
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{GenericParam, Generics, Lifetime, Type, parse_quote};

/// Writes out `Self`, so that the function's code means the same outside its impl.
pub fn detach(function: &mut Function, variables: &mut Variables) {
    let super::function::Owner::Impl(header) = function.source.owner.clone() else { return };
    let mut path = header.self_ty.clone();
    let spelled = match &mut path {
        Type::Path(syn::TypePath { qself: None, path }) => {
            for segment in &mut path.segments {
                if let syn::PathArguments::AngleBracketed(arguments) = &mut segment.arguments {
                    arguments.colon2_token = Some(parse_quote!(::));
                }
            }
            Some(path.to_token_stream())
        }
        _ => None,
    };
    let (ty, implemented) = (&header.self_ty, &header.trait_path);
    let spell = |next: Option<String>, is_path: bool| match &spelled {
        _ if is_path
            && header.associated.iter().any(|name| Some(name.to_string()) == next)
            && implemented.is_some() =>
        {
            quote!(<#ty as #implemented>)
        }
        Some(path) => path.clone(),
        None if is_path => quote!(<#ty>),
        None => quote!(#ty),
    };
    fn rewrite<T: ToTokens + syn::parse::Parse>(code: &mut T, spell: &dyn Fn(Option<String>, bool) -> TokenStream) {
        if let Ok(rewritten) = syn::parse2(replace_self(code.to_token_stream(), spell)) {
            *code = rewritten;
        }
    }
    let mut own = Var::all_in(&function.body);
    own.extend(function.parameters.iter().map(|parameter| parameter.var));
    own.into_iter().for_each(|var| variables[var].ty.iter_mut().for_each(|ty| rewrite(ty, &spell)));
    function.parameters.iter_mut().for_each(|parameter| rewrite(&mut parameter.ty, &spell));
    function.prologue.iter_mut().flatten().for_each(|statement| rewrite(statement, &spell));
    let limits =
        function.max_depth.iter_mut().chain(&mut function.on_overflow).chain(&mut function.source.options.max_bytes);
    limits.for_each(|limit| rewrite(limit, &spell));
    function.source.sig.generics.where_clause.iter_mut().for_each(|clause| rewrite(clause, &spell));
    rewrite(&mut function.output, &spell);
    rewrite(&mut function.body, &spell);
}

fn replace_self(tokens: TokenStream, spell: &dyn Fn(Option<String>, bool) -> TokenStream) -> TokenStream {
    let (tokens, mut output): (Vec<TokenTree>, _) = (tokens.into_iter().collect(), TokenStream::new());
    // An impl or trait in the body has a `Self` of its own.
    let mut in_item = false;
    for (at, token) in tokens.iter().enumerate() {
        let word =
            |at: usize| tokens.get(at).filter(|token| !matches!(token, TokenTree::Group(_))).map(ToString::to_string);
        match token {
            TokenTree::Group(group) if in_item => {
                in_item = group.delimiter() != proc_macro2::Delimiter::Brace;
                output.extend([token.clone()]);
            }
            TokenTree::Group(group) => output.extend([regroup(group, replace_self(group.stream(), spell))]),
            TokenTree::Ident(name) if name == "Self" && !in_item => {
                let respan = |mut token: TokenTree| {
                    token.set_span(token.span().located_at(name.span()));
                    token
                };
                output.extend(
                    spell(word(at + 3), word(at + 1).as_deref() == Some(":") && word(at + 2).as_deref() == Some(":"))
                        .into_iter()
                        .map(respan),
                );
            }
            _ => {
                let starts_statement =
                    at.checked_sub(1).is_none_or(|before| word(before).is_none_or(|word| word == ";"));
                let has_body = tokens[at..].iter().any(|token| matches!(token, TokenTree::Group(group) if group.delimiter() == proc_macro2::Delimiter::Brace));
                in_item |= starts_statement && has_body && matches!(word(at).as_deref(), Some("impl" | "trait"));
                output.extend([token.clone()]);
            }
        }
    }
    output
}

fn all_generics(function: &Function) -> impl Iterator<Item = &Generics> {
    function.header().map(|header| &header.generics).into_iter().chain([&function.source.sig.generics])
}

/// The generic parameters of all members, united by name.
pub fn united_generics(group: &Group) -> Result<Generics, Refusal> {
    let names = |function: &Function| {
        let mut names: Vec<String> =
            all_generics(function).flat_map(types::parameter_names).map(|name| name.to_string()).collect();
        names.sort();
        names
    };
    if let Some(odd) = group.members.iter().find(|member| names(member) != names(&group.members[0])) {
        let first = group.members[0].name();
        return refuse(
            odd.name().span(),
            format!(
                "this function and `{first}` call each other, but differ in their type parameters; give both the same ones, with the same names"
            ),
        );
    }
    let mut united = Generics::default();
    let mut predicates: Vec<syn::WherePredicate> = Vec::new();
    for generics in group.members.iter().flat_map(all_generics) {
        for parameter in &generics.params {
            let bare: GenericParam = match parameter {
                GenericParam::Type(syn::TypeParam { ident, bounds, .. }) => {
                    predicates
                        .extend(bounds.iter().map(|bound| -> syn::WherePredicate { parse_quote!(#ident: #bound) }));
                    parse_quote!(#ident)
                }
                GenericParam::Lifetime(syn::LifetimeParam { lifetime, bounds, .. }) => {
                    predicates
                        .extend(bounds.iter().map(|bound| -> syn::WherePredicate { parse_quote!(#lifetime: #bound) }));
                    parse_quote!(#lifetime)
                }
                GenericParam::Const(_) => parameter.clone(),
            };
            if united.params.iter().all(|known| text(known) != text(&bare)) {
                united.params.push(bare);
            }
        }
        predicates.extend(generics.where_clause.iter().flat_map(|clause| clause.predicates.clone()));
    }
    for predicate in predicates {
        let known = &mut united.make_where_clause().predicates;
        if known.iter().all(|other| text(other) != text(&predicate)) {
            known.push(predicate);
        }
    }
    Ok(united)
}

/// The positions of the parameters that have `impl Trait` in their types, in the order of those types' text.
pub fn with_impl_trait(function: &Function) -> Vec<usize> {
    let all = &function.parameters;
    let mut positions: Vec<usize> = (0..all.len()).filter(|&at| types::has_impl_trait(&all[at].ty)).collect();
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
pub fn name_impl_traits(group: &mut Group) -> Result<Unnamed, Refusal> {
    let written = |member: &Function| -> Vec<String> {
        with_impl_trait(member).into_iter().map(|at| text(&member.parameters[at].ty)).collect()
    };
    if let Some(odd) = group.members.iter().find(|member| written(member) != written(&group.members[0])) {
        return refuse(
            odd.name().span(),
            "functions that call each other need the same `impl Trait` parameters; give this one those of the others",
        );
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

/// Imports of the traits whose impls the members come from, whose methods are in scope there.
pub fn trait_imports(group: &Group) -> TokenStream {
    let mut paths: Vec<syn::Path> = group
        .members
        .iter()
        .filter_map(|member| member.header()?.trait_path.clone())
        .filter(|path| path.segments.len() > 1)
        .collect();
    paths
        .iter_mut()
        .flat_map(|path| &mut path.segments)
        .for_each(|segment| segment.arguments = syn::PathArguments::None);
    let paths = paths.iter().map(super::variables::generated);
    quote!(#(use #paths as _;)*)
}

/// The user's `#[allow]`s on the members and their impls, which the host's copy of their code needs too.
pub fn allowed_lints(group: &Group) -> TokenStream {
    let of_impls = group.members.iter().filter_map(Function::header).flat_map(|header| &header.attrs);
    let attributes = of_impls.chain(group.members.iter().flat_map(|member| &member.source.attrs));
    let lists = attributes.filter_map(|attribute| attribute.meta.require_list().ok());
    let lints =
        lists.filter(|list| list.path.is_ident("allow") || list.path.is_ident("expect")).map(|list| &list.tokens);
    quote!(#(#[allow(#lints)])*)
}

pub struct HostNames {
    pub function: Ident,
    pub calls: Ident,
    pub results: Ident,
    pub is_readable: bool,
}

/// The host's interface.
pub struct Interface {
    pub generics: Generics,
    pub registers: Vec<TokenStream>,
    pub call_enum: Enum,
    pub call_type: TokenStream,
    pub output: TokenStream,
}

pub fn interface(group: &Group, built: &Built, names: &HostNames) -> Result<Interface, Refusal> {
    let (mut generics, lent): (_, Lifetime) = (united_generics(group)?, parse_quote!('returned));
    // An elided lifetime in a result is that of `self`, or else of the one parameter that has any.
    let mut members = group.members.clone();
    let mut borrows = false;
    for member in &mut members {
        if types::name_elided(&mut member.output, &lent) {
            borrows = true;
            let has_self = member.self_var().is_some();
            match member.parameters.first_mut().map(|first| &mut first.ty) {
                Some(Type::Reference(reference)) if has_self => _ = reference.lifetime.get_or_insert(lent.clone()),
                _ => {
                    member.parameters.iter_mut().for_each(|parameter| _ = types::name_elided(&mut parameter.ty, &lent))
                }
            }
        }
    }
    if borrows {
        generics.params.insert(0, parse_quote!(#lent));
    }
    let type_among = |wanted: &dyn Fn(Var) -> bool| {
        let types = members
            .iter()
            .flat_map(|member| &member.parameters)
            .filter(|parameter| wanted(parameter.var))
            .map(|parameter| &parameter.ty);
        types.max_by_key(|ty| text(ty).matches('\'').count()).map(ToTokens::to_token_stream)
    };
    let register = |register: &super::group::Register| {
        let (name, ty) = (built.variables.name(register[0]?), type_among(&|var| register.contains(&Some(var)))?);
        Some(quote!(#name: #ty))
    };
    let call_enum = Enum::of(names.calls.clone(), built.machine.entries());
    let has_key = |var: Var, key: &String| {
        !group.is_register(var) && matches!(slot(group, &built.variables, var), Slot::Inferred(own) if own == *key)
    };
    let arguments = call_enum.parameters.iter().filter_map(|(key, _)| type_among(&|var| has_key(var, key)));
    let (calls, results) = (&names.calls, &names.results);
    let outputs = built.runtime.variants.iter().map(|(_, member)| &members[*member].output);
    // With several references among the parameters, a lifetime that a result hides needs a name. The gate is then closed.
    let (krate, may_hide) = (group.options().crate_path(), built.gate.is_some() && !names.is_readable);
    let outputs: Vec<TokenStream> = outputs
        .map(|output| {
            if may_hide {
                quote!(<fn(&()) -> #output as #krate::rt::Returns<'hidden>>::Output)
            } else {
                quote!(#output)
            }
        })
        .collect();
    if may_hide {
        generics.params.insert(0, parse_quote!('hidden));
    }
    Ok(Interface {
        registers: group.registers.iter().filter_map(register).collect(),
        call_type: quote!(#calls<#(#arguments),*>),
        output: if built.runtime.wraps() { quote!(#results<#(#outputs),*>) } else { quote!(#(#outputs)*) },
        call_enum,
        generics,
    })
}
