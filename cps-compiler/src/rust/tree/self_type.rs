//! Writes out `Self`, so that a method's code means the same outside its impl.
//!
//! ```text
//! impl<T> Tree<T> { .. Self::new() .. }    =>    Tree::<T>::new()
//! ```

use super::function::Function;
use super::variables::{Var, Variables};
use crate::names::regroup;
use crate::rust::syntax::Owner;
use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Type, parse_quote};

/// Writes out `Self`, so that the function's code means the same outside its impl.
pub fn detach(function: &mut Function, variables: &mut Variables) {
    let Owner::Impl(header) = function.source.owner.clone() else { return };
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
    fn rewrite<T: ToTokens + syn::parse::Parse>(
        code: &mut T,
        spell: &dyn Fn(Option<String>, bool) -> TokenStream,
    ) {
        if let Ok(rewritten) = syn::parse2(replace_self(code.to_token_stream(), spell)) {
            *code = rewritten;
        }
    }
    let mut own = Var::all_in(&function.body);
    own.extend(function.parameters.iter().map(|parameter| parameter.var));
    own.into_iter().for_each(|var| variables[var].ty.iter_mut().for_each(|ty| rewrite(ty, &spell)));
    function.parameters.iter_mut().for_each(|parameter| rewrite(&mut parameter.ty, &spell));
    function.prologue.iter_mut().flatten().for_each(|statement| rewrite(statement, &spell));
    let limits = function
        .max_depth
        .iter_mut()
        .chain(&mut function.on_overflow)
        .chain(&mut function.source.options.max_bytes);
    limits.for_each(|limit| rewrite(limit, &spell));
    function.source.sig.generics.where_clause.iter_mut().for_each(|clause| rewrite(clause, &spell));
    rewrite(&mut function.output, &spell);
    rewrite(&mut function.body, &spell);
}

fn replace_self(
    tokens: TokenStream,
    spell: &dyn Fn(Option<String>, bool) -> TokenStream,
) -> TokenStream {
    let (tokens, mut output): (Vec<TokenTree>, _) =
        (tokens.into_iter().collect(), TokenStream::new());
    // An impl or trait in the body has a `Self` of its own.
    let mut in_item = false;
    for (at, token) in tokens.iter().enumerate() {
        let word = |at: usize| {
            tokens
                .get(at)
                .filter(|token| !matches!(token, TokenTree::Group(_)))
                .map(ToString::to_string)
        };
        match token {
            TokenTree::Group(group) if in_item => {
                in_item = group.delimiter() != proc_macro2::Delimiter::Brace;
                output.extend([token.clone()]);
            }
            TokenTree::Group(group) => {
                output.extend([regroup(group, replace_self(group.stream(), spell))])
            }
            TokenTree::Ident(name) if name == "Self" && !in_item => {
                let respan = |mut token: TokenTree| {
                    token.set_span(token.span().located_at(name.span()));
                    token
                };
                let is_path = [1, 2].iter().all(|next| word(at + next).as_deref() == Some(":"));
                output.extend(spell(word(at + 3), is_path).into_iter().map(respan));
            }
            _ => {
                let starts_statement = at
                    .checked_sub(1)
                    .is_none_or(|before| word(before).is_none_or(|word| word == ";"));
                let has_body = tokens[at..].iter().any(|token| matches!(
                    token,
                    TokenTree::Group(group) if group.delimiter() == proc_macro2::Delimiter::Brace
                ));
                in_item |= starts_statement
                    && has_body
                    && matches!(word(at).as_deref(), Some("impl" | "trait"));
                output.extend([token.clone()]);
            }
        }
    }
    output
}
