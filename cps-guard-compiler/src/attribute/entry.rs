//! The entry points of the attribute.

use super::calls::Owner;
use super::conditions::for_each_answer;
use super::containers::Expansion;
use super::inherited::with_track_caller;
use crate::data;
use crate::diagnostics::Error;
use crate::diagnostics::{self, Warning};
use crate::syntax::fragments::keep_grouping_outside_macros;
use crate::syntax::items::Item;
use crate::syntax::options::{Options, Package, Segments};
use crate::syntax::signature::Signature;
use crate::syntax::tokens::{self, has_word, is, text};
use crate::syntax::types;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

/// The attribute of `cps-guard`.
pub fn expand(options: &TokenStream, input: &TokenStream, segments: Segments) -> TokenStream {
    if let Some(twice) = for_each_answer(options, input, Package::Guard) {
        return twice;
    }
    let mut errors = Vec::new();
    let code = mark(options, input, segments, Package::Guard, &mut errors);
    quote!(#code #(#errors)*)
}

/// `input` under a mark with `options`.
pub fn mark(
    options: &TokenStream,
    input: &TokenStream,
    segments: Segments,
    package: Package,
    errors: &mut Vec<Error>,
) -> TokenStream {
    let mut expansion = Expansion::new(segments);
    let options = Options::parse(&keep_grouping_outside_macros(options.clone()), package)
        .unwrap_or_else(|error| {
            expansion.errors.push(error);
            Options::none(package)
        });
    let code = match &Item::all_in(&keep_grouping_outside_macros(input.clone()))[..] {
        [item] if item.is_type() => {
            data::mark_type(item.clone(), &options, segments, &mut expansion.errors)
        }
        [item] if item.body.is_some() => with_guards(item.clone(), &options, &mut expansion),
        all => {
            let first =
                all.first().map(|item| tokens::stream(&item.head[..item.head.len().min(2)]));
            let message = "`#[stack_safe]` goes on a function with a body, an impl, a trait, a \
                struct, an enum or an inline module";
            expansion.errors.push(Error::new(&first, message));
            input.clone()
        }
    };
    errors.append(&mut expansion.errors);
    code
}

fn with_guards(mut item: Item, options: &Options, expansion: &mut Expansion) -> TokenStream {
    let (segments, out_of_sight) = (expansion.segments, code_out_of_sight(&item));
    let recurses = |item: &Item| {
        let mut trial = Expansion::new(segments);
        trial.transform(&mut [item.clone()], options, &Owner::Unseen);
        trial.has_seen_recursion
    };
    item = prepared(&item, options, &recurses, &mut expansion.errors).unwrap_or(item);
    let beside = expansion.transform(std::slice::from_mut(&mut item), options, &Owner::Unseen);
    if segments != Segments::Absent || !expansion.has_guarded {
        let warning = out_of_sight.map(|warning| diagnostics::item(&[warning]));
        return quote!(#item #beside #warning);
    }
    let remedy = match options.package {
        Package::Guard => {
            "Turn on the feature `web` in a browser, or depend on `cps-dsl`, which needs no segments"
        }
        Package::Dsl => {
            "Its syntax is not understood: if it is that of an older edition, write the newer one"
        }
    };
    let message = format!(
        "there are no stack segments on this target, so this code is not protected, and only \
        `max_depth` and `max_bytes` stop it. {remedy}"
    );
    let at = item.head[item.start + usize::from(item.keyword != "impl")].span();
    warn_in(&mut item, Warning::new(at, &message));
    quote!(#item #beside)
}

/// Whether a marked item holds a function or a type that the attribute can see.
fn has_code_in_sight(item: &Item) -> bool {
    item.is_type()
        || (item.body.is_some()
            && (item.keyword == "fn" || item.members().iter().any(has_code_in_sight)))
}

/// The warning for a marked item whose only code is out of sight, in a macro or in a constant.
pub fn code_out_of_sight(item: &Item) -> Option<Warning> {
    let may_hide = |member: &Item| {
        member.keyword.is_empty() || (member.keyword == "const" && has_word(member, &["impl"]))
    };
    let hiding = item.members().into_iter().find(may_hide).filter(|_| !has_code_in_sight(item))?;
    let message = "the mark cannot see the functions in a macro or a constant, so it protects nothing \
        here. Put `#[stack_safe]` on those functions, inside the macro if it writes them";
    Some(Warning::new(hiding.head.first()?.span(), message))
}

/// Has a function warn from its body, since there may be no place for another item beside it.
fn warn_in(item: &mut Item, warning: Warning) {
    if item.keyword == "fn" {
        let (warning, statements) =
            (diagnostics::statements(&[warning]), item.body.as_ref().map(|body| body.stream()));
        item.set_contents(quote!(#warning #statements));
    } else {
        let warning = diagnostics::item(&[warning]);
        *item = Item::generated(&quote!(#item #warning));
    }
}

/// A marked item with all that comes before its functions are guarded, if that changes it: the types
/// of a module get their marks, a method the attribute that it inherits, and a destructor a warning.
/// `recurses` says whether any of its functions is seen to recurse.
pub fn prepared(
    item: &Item,
    options: &Options,
    recurses: &dyn Fn(&Item) -> bool,
    errors: &mut Vec<Error>,
) -> Option<Item> {
    let tracking = with_track_caller(item);
    with_marks_and_warnings(tracking.as_ref().unwrap_or(item), options, recurses, errors)
        .or(tracking)
}

fn with_marks_and_warnings(
    item: &Item,
    options: &Options,
    recurses: &dyn Fn(&Item) -> bool,
    errors: &mut Vec<Error>,
) -> Option<Item> {
    if item.keyword == "mod" {
        let has_limit = options.max_depth.is_some() || has_word(item, &["max_depth"]);
        let is_for_functions = has_limit && has_word(item, &["Deserialize"]) && recurses(item);
        return data::mark_module(item, options, is_for_functions, errors);
    }
    let message = "`drop` is for a struct, an enum or a module; put it on the type";
    errors.extend(options.drop.as_ref().map(|option| Error::new(option, message)));
    if item.keyword == "fn" {
        return as_a_destructor(item, options);
    }
    let members = Some(item.members())
        .filter(|_| item.keyword == "impl" && item.implemented().0.is_some())?;
    let ([only], mut item) = (&members[..], item.clone()) else { return None };
    item.set_contents(as_a_destructor(only, options)?.to_token_stream());
    Some(item)
}

/// The fields of a value drop after its `Drop::drop` has returned, so no guard on that covers them.
fn as_a_destructor(function: &Item, options: &Options) -> Option<Item> {
    let signature = Signature::new(&function.head).filter(|signature| signature.name == "drop")?;
    let receiver = &signature.receiver()?.pattern;
    let is_unique = is(receiver, 0, "&") && tokens::follows(receiver, receiver.len() - 1, "mut");
    let is_unit = text(&types::inferred(&signature.output)) == "()";
    let message = format!(
        "a mark on `impl Drop` protects only this body, and the fields drop after it has returned. \
        Put `#[stack_safe(drop)]` on the type that recurses, or hold its children in `{}::Deep`",
        options.package.library()
    );
    let mut function = function.clone();
    warn_in(&mut function, Warning::new(signature.name.span(), &message));
    (is_unique && is_unit && signature.parameters.len() == 1).then_some(function)
}
