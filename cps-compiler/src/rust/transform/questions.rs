//! Code that asks rustc about types. It stands in `unreached!`, where it is type-checked but
//! neither borrow-checked nor run.
//!
//! ```text
//! left.len()    =>    if <the type of `left` leads to Self> { recursion } else { left.len() }
//! ```

use super::shared_function;
use crate::rust::syntax::functions::ImplHeader;
use crate::rust::syntax::{
    Owner, contains, exprs, generated::generated, hidden, is_place, peel, rt, rt_at, start_of,
    types,
};
use crate::rust::tree::{Function, Parameter, Passing, Var, spelling, tags::untagged};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, ExprMethodCall};

/// A value like `argument`. Inside a closure, naming a `&mut` by value would make the closure take
/// it.
fn like(argument: &Expr) -> TokenStream {
    let rt = rt();
    if Var::of(exprs::root(argument)).is_some() {
        quote!(#rt::type_at(&#argument).any())
    } else {
        quote!(#argument)
    }
}

/// With its own type expected, a `&mut` is reborrowed instead of moved.
pub fn passed(argument: &Expr) -> TokenStream {
    let rt = rt();
    if fields_of(argument).is_some() {
        quote!(#rt::type_at(&#argument).is(#argument))
    } else {
        quote!(#argument)
    }
}

/// The variable that `expr` is, or selects fields of.
pub fn fields_of(expr: &Expr) -> Option<Var> {
    if let Expr::Field(field) = peel(expr) { fields_of(&field.base) } else { Var::of(expr) }
}

/// A statement that passes `answer` to one of the runtime's checks, whose error then stands at
/// `span`.
pub fn check(check: &str, answer: &TokenStream, span: Span) -> TokenStream {
    let (rt, check, given) =
        (rt_at(span), Ident::new(check, span), Ident::new("_cps_answer", span));
    quote::quote_spanned!(span=> match #answer { #given => #rt::#check(#given) };)
}

/// Whether `call` writes other generic arguments than the parameters of `callee`, all of which it
/// names.
pub fn names_an_instance(call: &Expr, callee: &Function) -> bool {
    let is_nameable = !callee.takes_impl_trait();
    let is_other = |written: &syn::AngleBracketedGenericArguments| {
        !callee.has_own_generics(written)
            && !written.args.iter().any(|argument| types::text(argument) == "_")
    };
    callee.is_generic() && is_nameable && exprs::written_generics(call).is_some_and(is_other)
}

/// `Self::name`, for code that may stand outside the impl of `function`.
pub fn through_self_type(function: &Function, name: &TokenStream) -> TokenStream {
    let Some(ImplHeader { self_ty, .. }) = function.header() else { return quote!(Self::#name) };
    match shared_function::trait_import(function) {
        Some(import) => quote!(({ #import <#self_ty>::#name })),
        None => quote!(<#self_ty>::#name),
    }
}

/// The runtime's `Enclosing` for a call of `callee`. Without a `path`, it is named through `Self`.
pub fn enclosing(path: Option<&Expr>, callee: &Function) -> TokenStream {
    let is_through_self = |path: &Expr| {
        matches!(peel(path), Expr::Path(syn::ExprPath { qself: None, path, .. })
            if path.segments.len() == 2 && path.segments[0].ident == "Self")
    };
    let rt = rt();
    let known = match (path.is_none_or(is_through_self), callee.self_var()) {
        (true, _) => quote!(Path),
        (false, Some(_)) => quote!(SelfType),
        (false, None) => quote!(Nothing),
    };
    let memo = quote!({ static MEMO: #rt::Memo = #rt::Memo::empty(); &MEMO });
    quote!(#rt::Enclosing(#rt::type_at(&|| ()), #rt::Known::#known, #memo))
}

/// An expression whose type says whether the receiver of `call` leads to the `self` of `callee`.
pub fn route(call: &ExprMethodCall, caller: &Function, callee: &Function) -> TokenStream {
    let (rt, receiver, method) = (rt(), &call.receiver, untagged(&call.method));
    let Some((passing, target)) = callee.receiver() else {
        return quote!(#rt::Type::<#rt::No>::new());
    };
    let is_same = |(_, own): (Passing, syn::Type)| types::text(&own) == types::text(&target);
    if Var::of(receiver) == caller.self_var() && caller.receiver().is_some_and(is_same) {
        return quote!(#rt::Type::<#rt::Yes>::new());
    }
    let passing = match passing {
        Passing::Shared => quote!(ref),
        Passing::Unique => quote!(mut),
        Passing::Value => quote!(move),
    };
    let arguments = call.args.iter().enumerate().map(|(index, argument)| {
        let name = hidden(&index.to_string());
        let value = if is_place(argument) {
            like(argument)
        } else {
            quote!(if true { #rt::any() } else { #rt::never() })
        };
        quote!(#name = #value)
    });
    let target = callee.local_type(&target);
    let (warning, method) = (Ident::new("call_stays_native", method.span()), generated(&method));
    let route = quote!(#rt::reaches!(#passing #target, #receiver, #method(#(#arguments),*)));
    if caller.source.options.is_guarded {
        route
    } else {
        quote!(#rt::unless_passed_on!(#route, #target, #receiver, #warning))
    }
}

/// Statements that make `answer` a pair of types: whether `call` means `callee`, and the function
/// that it names. `own` gives a value of the type of each of the callee's parameters.
pub fn recursion(
    call: &Expr,
    caller: &Function,
    callee: &Function,
    answer: &Ident,
    own: &[TokenStream],
) -> TokenStream {
    let (rt, named, routed, expected) = (rt(), hidden("named"), hidden("route"), hidden("own"));
    let (route, path, arguments): (_, _, Vec<TokenStream>) = match peel(call) {
        Expr::MethodCall(call) => {
            let method = untagged(&call.method);
            // An inherent method that hides the callee may take its receiver in another way, so
            // that type is left open.
            let on_self = Var::of(&call.receiver) == caller.self_var();
            let turbofish = call.turbofish.as_ref().filter(|_| on_self || callee.is_generic());
            // A vague argument may not type-check out of its place, so it is only repeated where it
            // can choose a type.
            let given = call.args.iter().zip(&own[1..]).map(|(given, own)| match peel(given) {
                _ if !callee.is_generic() && spelling::is_vague(given) => {
                    quote!(#rt::Type::new().any())
                }
                Expr::Closure(_) => own.clone(),
                _ => {
                    let given = like(given);
                    quote!(#routed.pick(#given, #own))
                }
            });
            (
                route(call, caller, callee),
                through_self_type(callee, &quote!(#method #turbofish)),
                std::iter::once(quote!(#rt::Type::new().any())).chain(given).collect(),
            )
        }
        Expr::Call(call) => (
            quote!(#rt::Type::<#rt::Yes>::new()),
            call.func.to_token_stream(),
            call.args.iter().map(ToTokens::to_token_stream).collect(),
        ),
        path => (quote!(#rt::Type::<#rt::Yes>::new()), path.to_token_stream(), own.to_vec()),
    };
    let (name, turbofish) = (callee.name(), callee.turbofish());
    let own_path = match callee.source.owner {
        Owner::Trait(_) | Owner::Enclosing => Some(quote!(Self::#name #turbofish)),
        _ => callee.own_path(),
    };
    let same = if let Some(own_path) = own_path.filter(|_| {
        !names_an_instance(call, callee) || matches!(callee.source.owner, Owner::Trait(_))
    }) {
        quote! {
            {
                let #expected = #own_path;
                let _ = #expected(#(#own),*);
                #answer.1.and(#rt::type_at(&#expected)).ask().is_same()
            }
        }
    } else {
        let output = callee.local_type(&callee.output);
        quote! {
            #answer.1.and(#rt::type_at(&(#(#own,)*))).and(#rt::Type::<#output>::new()).ask().fits()
        }
    };
    let unsafety = callee.source.sig.unsafety;
    quote! {
        #rt::unreached! { #unsafety {
            let #routed = #route;
            let #named = #path;
            let _ = #named(#(#arguments),*);
            #answer.1.of(&#named);
            #answer.0.equals(#routed.also(#same));
        } }
    }
}

/// Like `route`, and also whether `Self::method` is a function that takes what `callee` takes. An
/// inherent method with another receiver may hide a trait's. There is no such probe where nothing
/// can hide `callee`, or its types are open.
pub fn callable_by_path(
    call: &ExprMethodCall,
    caller: &Function,
    callee: &Function,
) -> Option<TokenStream> {
    let is_inherent = callee.header().is_some_and(|header| header.trait_path.is_none());
    if is_inherent || callee.is_generic() || callee.is_async() {
        return None;
    }
    let (rt, answer) = (rt(), hidden("answer"));
    let own = own_arguments(callee, &mut |_| {
        unreachable!("only a generic function has `impl Trait` parameters")
    });
    let probe = recursion(&Expr::MethodCall(call.clone()), caller, callee, &answer, &own);
    Some(quote!(({ let #answer = (#rt::Type::new(), #rt::Type::new()); #probe; #answer.0 })))
}

/// Like `recursion`, for a callee that cannot be named.
pub fn receiver_only(
    call: &Expr,
    caller: &Function,
    callee: &Function,
    answer: &Ident,
) -> TokenStream {
    let rt = rt();
    let routed = if let Expr::MethodCall(call) = peel(call) {
        route(call, caller, callee)
    } else {
        quote!(#rt::Type::<#rt::Yes>::new())
    };
    quote!(#rt::unreached! { #answer.1.of(&()); #answer.0.equals(#routed) })
}

/// The witness of an `impl Trait` parameter.
pub fn type_of_parameter(parameter: Var) -> Ident {
    hidden(&format!("type_of_{}", parameter.0))
}

/// A value for each parameter of a member, with the type that the machine has for it.
pub fn own_arguments(
    function: &Function,
    witnesses: &mut dyn FnMut(Var) -> Ident,
) -> Vec<TokenStream> {
    let rt = rt();
    let argument = |parameter: &Parameter| {
        if types::has_impl_trait(&parameter.ty) {
            let witness = witnesses(parameter.var);
            quote!(#witness.any())
        } else {
            let ty = function.local_type(&parameter.ty);
            quote!(#rt::Type::<#ty>::new().any())
        }
    };
    function.parameters.iter().map(argument).collect()
}

/// Statements that make `answer` the types of a call's receiver and of a closure that makes the
/// call. That closure has a destructor only if the method takes a receiver with one by value.
pub fn consumption(call: &ExprMethodCall, answer: &Ident, result: Option<&Ident>) -> TokenStream {
    let (rt, closure) = (rt(), hidden("closure"));
    let ExprMethodCall { receiver, method, turbofish, .. } = call;
    let types: Vec<Ident> =
        (0..call.args.len()).map(|index| hidden(&format!("argument{index}"))).collect();
    // The closure must not capture the arguments. A closure among them needs the method to tell it
    // its parameters.
    let spell = |(argument, ty): (&Expr, &Ident)| match peel(argument) {
        Expr::Closure(_) => (quote!(let #ty = ();), quote!(#argument), quote!(#argument)),
        _ => (quote!(let #ty = #rt::Type::new();), quote!(#ty.any()), quote!(#ty.is(#argument))),
    };
    let (declared, (unknown, given)): (Vec<_>, (Vec<_>, Vec<_>)) =
        call.args.iter().zip(&types).map(spell).map(|(a, b, c)| (a, (b, c))).unzip();
    let result = result.map_or_else(|| quote!(#rt::Type::new()), ToTokens::to_token_stream);
    quote! {
        #rt::unreached! {
            #(#declared)*
            let #closure = || {
                _ = !#rt::void(); _ = #result.is((#receiver).#method #turbofish(#(#unknown),*));
            };
            _ = #result.is((#receiver).#method #turbofish(#(#given),*));
            #answer.equals(#rt::type_at(&#receiver).and(#rt::type_at(&#closure)))
        }
    }
}

/// A statement that fails to compile if `code` moves out of `place`. A closure that does so can
/// only be called once.
pub fn leaves_whole(place: &Expr, code: &TokenStream) -> Option<TokenStream> {
    let (rt, closure) = (rt(), hidden("closure"));
    let check = check("must_leave_whole", &quote!(#rt::type_at(&#closure)), start_of(place));
    let is_nameable = !contains(place, |part| !is_place(part));
    is_nameable.then(|| {
        quote!(#rt::unreached! {
        #[allow(unused)]
        let #closure = || { _ = !#rt::void(); #code };
        #check
    };)
    })
}
