//! Decides how the attribute protects a cycle, from its options, its signatures and the target.
//!
//! ```text
//! async fn f() { f().await }    =>    Plan::GuardedFuture
//! ```

use crate::names::{count_ident, has_word};
use crate::rust::Engine;
use crate::rust::syntax::{
    Message, Refusal, attributes, contains, exprs, has_unknown_macro, types,
};
use crate::rust::tree::Function;
use proc_macro2::Ident;

/// Whether a function does anything through which it could come to call itself.
pub fn may_recurse(function: &Function) -> bool {
    let is_trait_method = function.header().is_some_and(|header| header.trait_path.is_some());

    let may_call = |expr: &syn::Expr| match expr {
        syn::Expr::Call(call) => !exprs::is_constructor(&call.func),
        syn::Expr::MethodCall(_) | syn::Expr::Macro(_) => true,
        syn::Expr::Binary(_) | syn::Expr::Unary(_) | syn::Expr::Index(_) | syn::Expr::Assign(_) => {
            is_trait_method
        }
        _ => false,
    };
    contains(&function.body, may_call) || function.max_depth.is_some()
}

/// Whether the types can choose between an engine and the body as it was written, of which only
/// one ever runs. An impl would exist twice, and only the engine checks the limits.
pub fn can_stay_as_written(function: &Function) -> bool {
    let (source, options) = (&function.source, &function.source.options);
    // The other engines take `mut self` over as a variable of their own.
    let rebinds_self = source
        .sig
        .receiver()
        .is_some_and(|own| own.reference.is_none() && own.mutability.is_some());
    !rebinds_self
        && !has_word(&source.block, &["impl"])
        && (options.max_depth.is_none() && options.on_overflow.is_none())
        && (source.sig.asyncness.is_none() && source.sig.unsafety.is_none())
        && !types::has_impl_trait(&function.output)
        && !matches!(function.output, syn::Type::Never(_))
}

/// Whether a function can switch between two copies of its body, unseen. A `static`, a type or a
/// macro that may hide one would exist twice, and `max_bytes` counts frames of one kind.
pub fn can_have_two_bodies(function: &Function) -> bool {
    let source = &function.source;
    let declares = |word: &Ident| {
        ["static", "struct", "enum", "thread_local"].iter().any(|other| word == other)
    };

    can_stay_as_written(function)
        && count_ident(&source.block, declares) == 0
        && !has_unknown_macro(&function.body)
        && source.options.max_bytes.is_none()
        && !function.has_attribute("track_caller")
        && !source.attrs.iter().any(attributes::is_macro)
}

/// How the attribute protects some functions.
pub enum Plan {
    /// Nothing can, so they stay as they are, with a warning.
    Unprotected(Refusal),
    /// The options ask for the impossible.
    Refused(Refusal),
    /// One engine from the first level.
    Only(Engine),
    /// Segments, for recursion that cannot be seen.
    Guarded(Refusal),
    /// Segments, since a machine would run one member's code without the `stack` that it asks for.
    Sized(Refusal),
    /// Native frames first. When deep, a machine if the allow-list has one, and else segments.
    NativeFirst,
    /// `pinned`, inside a guard.
    GuardedFuture,
    /// A machine if the allow-list has one, and else `pinned`.
    WithoutSegments,
    /// There is no visible recursion and no way to guard against any, but there may be limits.
    OnlyLimited,
}

pub fn plan(members: &[&Function], is_recursive: bool, has_segments: bool) -> Plan {
    if let Some(constness) = members.iter().find_map(|member| member.source.sig.constness) {
        return Plan::Unprotected(Message::ConstFnStays.at(constness.span));
    }
    // Only a machine can give up a frame, so with `become` there is no native body to run first.
    let needs_machine =
        members.iter().any(|member| member.uses_become()).then_some(Engine::Machine);
    let forced = members.iter().find_map(|member| member.source.options.engine).or(needs_machine);
    let is_async = members.iter().any(|member| member.is_async());
    let at_name = |message: Message| message.at(members[0].name().span());
    match (forced.filter(|&engine| is_recursive || engine == Engine::Segments), has_segments) {
        (Some(Engine::Segments), false) => Plan::Refused(at_name(Message::NoSegmentsOnTarget)),
        (Some(engine), _) => Plan::Only(engine),
        (None, true) if !is_recursive => Plan::Guarded(at_name(Message::OnlyGuarded)),
        (None, true) if members.iter().any(|member| member.source.options.stack.is_some()) => {
            Plan::Sized(at_name(Message::AsksForStack))
        }
        (None, true) if is_async => Plan::GuardedFuture,
        (None, true) => Plan::NativeFirst,
        (None, false) if is_recursive => Plan::WithoutSegments,
        (None, false) => Plan::OnlyLimited,
    }
}
