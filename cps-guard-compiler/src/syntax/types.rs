//! What can be read from the tokens of a type.

use super::tokens::{
    self, find, follows, group, has_mark, ident, is, is_listed, regroup, split, stream,
    without_fragments,
};
use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::quote;

pub fn is_primitive_name(name: &str) -> bool {
    let names = [
        "u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize",
        "f32", "f64", "bool", "char",
    ];
    is_listed(name, &names)
}

pub fn is_never(ty: &TokenStream) -> bool {
    matches!(&without_fragments(&tokens::list(ty))[..], only @ [_] if is(only, 0, "!"))
}

pub fn has_impl_trait(ty: &TokenStream) -> bool {
    tokens::has_word(ty, &["impl"])
}

/// Whether `ty` is a number, `bool`, `char`, or a tuple of such.
pub fn is_scalar(ty: &TokenStream) -> bool {
    match elements(ty) {
        Some(elements) => elements.iter().all(is_scalar),
        None => bare_name(ty).is_some_and(|name| is_primitive_name(&name.to_string())),
    }
}

/// The name that `ty` is, if it is nothing else.
pub fn bare_name(ty: &TokenStream) -> Option<Ident> {
    let ty = peel(&tokens::list(ty));
    ident(ty.first()).filter(|_| ty.len() == 1).cloned()
}

/// The elements of a tuple.
pub fn elements(ty: &TokenStream) -> Option<Vec<TokenStream>> {
    let ty = peel(&tokens::list(ty));
    let list = tokens::list(
        &group(ty.first(), Delimiter::Parenthesis).filter(|_| ty.len() == 1)?.stream(),
    );
    Some(split(&list, ",").into_iter().map(stream).collect())
}

/// The end of a type that is a path.
pub struct Named {
    pub name: Ident,
    /// Whether the path starts with `<T as ..>`.
    pub is_qualified: bool,
    /// What stands between the angle brackets after the name.
    pub arguments: Vec<TokenTree>,
}

pub fn named(ty: &TokenStream) -> Option<Named> {
    let ty = peel(&tokens::list(ty));
    let is_other = ["dyn", "impl", "fn", "for", "unsafe", "extern", "&", "*"]
        .iter()
        .any(|start| is(&ty, 0, start))
        || find(&ty, 0, &["+", "!", "("]) < ty.len();
    let segments = split(&ty, "::");
    let name = segments
        .iter()
        .rev()
        .find_map(|segment| ident(segment.first()))
        .filter(|_| !is_other)?
        .clone();
    let last = segments.last()?;
    let arguments =
        last.get(find(last, 0, &["<"]) + 1..last.len() - 1).unwrap_or_default().to_vec();
    Some(Named { name, is_qualified: is(&ty, 0, "<"), arguments })
}

/// The types that `ty` is written in terms of.
pub fn parts(ty: &TokenStream) -> Vec<TokenStream> {
    let own = peel(&tokens::list(ty));
    if let Some(array) = group(own.first(), Delimiter::Bracket) {
        let inside = tokens::list(&array.stream());
        return vec![stream(&inside[..find(&inside, 0, &[";"])])];
    }
    if is(&own, 0, "&") {
        let start = if is(&own, 1, "'") { 3 } else { 1 };
        return vec![stream(&peel(
            own.get(start + usize::from(is(&own, start, "mut"))..).unwrap_or_default(),
        ))];
    }
    let is_type = |argument: &&[TokenTree]| {
        let is_constant =
            matches!(argument[0], TokenTree::Literal(_)) || tokens::braces(&argument[0]).is_some();
        !is_constant
            && !["'", "-", "true", "false"].iter().any(|start| is(argument, 0, start))
            && find(argument, 0, &["=", ":"]) == argument.len()
    };
    let arguments = named(ty).map(|path| path.arguments).unwrap_or_default();
    elements(ty)
        .unwrap_or_else(|| split(&arguments, ",").into_iter().filter(is_type).map(stream).collect())
}

/// Adds each path in `ty` that starts with one of `roots` to `found`, such as `T` or `T::Item`. The
/// arguments of the types `closed` are left out.
pub fn paths_from(
    ty: &TokenStream,
    roots: &[Ident],
    closed: &[&str],
    found: &mut Vec<Vec<TokenTree>>,
) {
    let (all, mut at) = (without_fragments(&tokens::list(ty)), 0);
    let after_name = |at: usize| {
        if is(&all, at + 1, "<") { all.len().min(find(&all, at + 2, &[">"]) + 1) } else { at + 1 }
    };
    while at < all.len() && !is(&all, at, ";") {
        let starts_path =
            !follows(&all, at, "::") && !follows(&all, at, "'") && !is(&all, at + 1, "=");
        match &all[at] {
            TokenTree::Group(group)
                if !follows(&all, at, "!") && group.delimiter() != Delimiter::Brace =>
            {
                paths_from(&group.stream(), roots, closed, found);
            }
            TokenTree::Ident(name) if is_listed(&name.to_string(), closed) => {
                at = after_name(at) - 1
            }
            TokenTree::Ident(name) if starts_path && roots.contains(name) => {
                let mut end = at + 1;
                while is(&all, end, "::") && end + 2 < all.len() {
                    end = after_name(end + 2);
                }
                found.push(all[at..end].to_vec());
            }
            _ => {}
        }
        at += 1;
    }
}

/// `ty` with `_` for what cannot be written in a body.
pub fn inferred(ty: &TokenStream) -> TokenStream {
    if is_never(ty) {
        return quote!(_);
    }
    let (all, mut output, mut at) = (tokens::list(ty), TokenStream::new(), 0);
    while let Some(token) = all.get(at) {
        at += 1;
        output.extend(match token {
            TokenTree::Ident(word) if word == "impl" => {
                at = find(&all, at, &[",", ">", ";"]);
                quote!(_)
            }
            TokenTree::Group(group) if has_impl_trait(&group.stream()) => {
                let inside = inferred(&group.stream());
                // The parentheses of `&(impl A + B)` would now be needless.
                let is_around_bounds = tokens::text(&inside) == "_"
                    && group.delimiter() == Delimiter::Parenthesis
                    && (at == 1
                        || ident(all.get(at - 2)).is_none_or(|word| !tokens::is_capitalised(word)));
                if is_around_bounds { inside } else { regroup(group, inside).into() }
            }
            _ => token.clone().into(),
        });
    }
    output
}

/// Like `inferred`, for the result of a closure, which may be `!`.
pub fn closure_output(ty: &TokenStream) -> TokenStream {
    if is_never(ty) { ty.clone() } else { inferred(ty) }
}

/// `ty` without the groups around it.
fn peel(ty: &[TokenTree]) -> Vec<TokenTree> {
    let flat = without_fragments(ty);
    let inside =
        group(flat.first(), Delimiter::Parenthesis).map(|group| tokens::list(&group.stream()));
    match inside {
        Some(inside)
            if flat.len() == 1
                && !inside.is_empty()
                && find(&inside, 0, &[","]) == inside.len() =>
        {
            peel(&inside)
        }
        _ => flat,
    }
}

/// The last name of a path, behind any references.
pub fn head(ty: &[TokenTree]) -> Option<Ident> {
    let ty = peel(ty);
    let end = find(&ty, 0, &["<", "("]);
    ident(ty[..end].last()).cloned()
}

/// The names of the traits, if `ty` is `impl ..`.
pub fn bounds(ty: &[TokenTree]) -> Option<Vec<String>> {
    let ty = peel(ty);
    let bounds = split(ty.get(1..).filter(|_| is(&ty, 0, "impl"))?, "+");
    let name = |bound: &&[TokenTree]| {
        let start = if is(bound, 0, "for") { find(bound, 2, &[">"]) + 1 } else { 0 };
        let is_trait = !is(bound, 0, "'") && !is(bound, 0, "use");
        Some(head(bound.get(start..).filter(|_| is_trait)?)?.to_string())
    };
    Some(bounds.iter().filter_map(name).collect())
}

/// Whether `ty` has a bound such as `Fn(&str) -> &str`, whose result may borrow from its arguments.
pub fn has_closure_that_lends(ty: &TokenStream) -> bool {
    let all = without_fragments(&tokens::list(ty));
    (0..all.len()).any(|at| match &all[at] {
        TokenTree::Group(group) => has_closure_that_lends(&group.stream()),
        _ if is(&all, at, "->") && at >= 2 && !is(&all, at - 2, "fn") => {
            let result = stream(&all[at + 2..find(&all, at + 2, &[",", ">", "+"])]);
            has_mark(&result, '&') || has_mark(&result, '\'')
        }
        _ => false,
    })
}
