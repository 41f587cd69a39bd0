//! `machine = name`: the same loop inside a closure that can stop before a call or at a loop head,
//! and start again.
//!
//! ```text
//! fn name(n) -> impl Machine { Run::new(n, |stack, .., fuel| loop { .. }) }
//! ```

use super::saving;
use crate::machine::emit::Pausing;
use crate::machine::ir::{Piece, Role};
use crate::names::unraw;
use crate::rust::analysis::CallGroup;
use crate::rust::emit::lints::allowances;
use crate::rust::syntax::{Control, Options, generated::machine_lifetime, rt, types};
use crate::rust::transform::checks::Checks;
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::transform::protocol::Protocol;
use crate::rust::tree::Function;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

/// A frame may hold a reference from any parameter, and its type needs one lifetime that can be
/// named. Says whether there was any to name.
pub fn name_lifetimes(signature: &mut syn::Signature) -> bool {
    let (lifetime, mut borrows) = (machine_lifetime(), false);
    for input in &mut signature.inputs {
        let elided = match input {
            syn::FnArg::Receiver(syn::Receiver { reference: Some((_, own)), .. }) => own,
            syn::FnArg::Receiver(syn::Receiver { ty, .. })
            | syn::FnArg::Typed(syn::PatType { ty, .. }) => match &mut **ty {
                syn::Type::Reference(reference) => &mut reference.lifetime,
                other => {
                    borrows |= types::name_elided(other, &lifetime);
                    continue;
                }
            },
        };
        borrows |= *elided.get_or_insert(lifetime.clone()) == lifetime;
    }
    if borrows {
        signature.generics.params.insert(0, syn::parse_quote!(#lifetime));
    }
    borrows
}

/// A function that makes a machine of `function`.
pub fn item(function: &Function, signature: &syn::Signature, body: &TokenStream) -> TokenStream {
    let (visibility, name) = (&function.source.vis, unraw(function.name()));
    let (summary, must_use) = if function.source.options.machine.as_ref() == Some(&signature.ident)
    {
        (format!(" `{name}` as a machine that has not started."), Some(quote!(#[must_use])))
    } else {
        (
            format!(
                " Brings back a saved machine of `{name}`.\n\n # Errors\n If the state is not one \
                    of this code."
            ),
            None,
        )
    };
    let lints = function.source.attrs.iter().filter(|attribute| attribute.path().is_ident("allow"));
    quote!(
        #[doc = #summary] #must_use #[allow(dead_code)] #(#lints)* #visibility #signature { #body }
    )
}

/// A closure for what `suspend!` evaluates to if the host does not call `resume`.
pub fn answer_by_default(options: &Options) -> TokenStream {
    if options.resumes.as_ref().is_none_or(types::is_unit) {
        quote!(|| ::core::option::Option::Some(()))
    } else {
        quote!(|| ::core::option::Option::None)
    }
}

/// The signature of the function that makes the machine.
pub fn signature(group: &CallGroup, name: &Ident) -> syn::Signature {
    let function = &group.members[0];
    let mut options = group.options();
    let lifetime = machine_lifetime();
    let krate = options.crate_path();
    let mut output = function.output.clone();
    let mut signature = function.plain_sig.clone();
    if name_lifetimes(&mut signature) {
        options
            .yields
            .iter_mut()
            .chain(&mut options.resumes)
            .chain([&mut output])
            .for_each(|ty| _ = types::name_elided(ty, &lifetime));
    }
    let yields = options.yields.as_ref().map(|yields| quote!(#yields));
    let yields = yields.or_else(|| {
        (options.resumes.is_some() || group.uses(&[Control::Suspend])).then(|| quote!(()))
    });
    let resumes = options.resumes.as_ref().filter(|ty| !types::is_unit(ty));
    let (arguments, iterates) = match (&yields, resumes) {
        (Some(yields), Some(resumes)) => (quote!(#yields, #resumes,), None),
        (Some(yields), None) => {
            (quote!(#yields,), Some(quote!(+ ::core::iter::IntoIterator<Item = #yields>)))
        }
        (None, _) => (TokenStream::new(), None),
    };
    let derived = options.derive.iter().map(|name| {
        if name == "Clone" { quote!(::core::clone::#name) } else { quote!(::core::fmt::#name) }
    });
    let saves = options.restore.as_ref().map(|_| quote!(+ #krate::rt::saving::Serialize));
    let output = syn::parse_quote!(
        -> impl #krate::Machine<#arguments Output = #output> #iterates #(+ #derived)* #saves
    );
    syn::Signature { ident: name.clone(), output, ..signature }
}

fn location(piece: &Piece) -> TokenStream {
    let (function, rt) = (&piece.function, rt());
    let place = quote_spanned!(piece.span=> ::core::file!(), ::core::line!());
    quote!(#rt::location(#function, #place))
}

pub fn body(
    compiled: &mut CompiledMachine,
    group: &CallGroup,
    counter: Option<&Ident>,
    is_restored: bool,
) -> TokenStream {
    let names = &mut compiled.variables.names;
    let [call, restart, answer, fuel, captures, state, machine] =
        ["call", "restart", "answer", "fuel", "captures", "state", "machine"]
            .map(|name| names.fresh(name));
    let call_enum = compiled.call_enum(group);
    let unwrap = compiled.result();
    let rt = rt();
    let options = group.options();
    let call_name = call_enum.as_ref().map(|calls| calls.name.clone());
    let (returned, suspends) = (compiled.protocol.returned.clone(), compiled.protocol.suspends);
    let spend = |stop: TokenStream| quote!(if !#fuel.spend() { return #rt::Stop::#stop; });
    let pausing = Pausing {
        restart: &|steps| {
            let resumed = suspends.then(|| {
                quote! {
                    .or_else(
                        || #answer.take().map(|#answer| #steps::Return(#returned::Resumed(#answer)))
                    )
                }
            });
            quote!(#restart.take() #resumed.unwrap_or_else(|| #rt::never()))
        },
        before_call: &|call| spend(quote!(BeforeCall(#call))),
        before_step: &|step| spend(quote!(BeforeStep(#step))),
    };
    let finish = |value: &Ident| {
        let value = unwrap(value);
        quote!(return #rt::Stop::Done(#value))
    };
    let emitted = compiled.emit(group, &call, call_name.clone(), &finish, Some(pausing));
    let declarations = compiled.declarations(&emitted, call_enum.as_ref(), false, &options.derive);

    let pieces = &compiled.machine.pieces;
    let locate = |of: Option<&Ident>, pieces: Vec<&Piece>| {
        let arms = pieces.iter().map(|piece| {
            let (name, location) = (&piece.name, location(piece));
            of.map_or_else(|| quote!(_ => #location,), |of| quote!(#of::#name { .. } => #location,))
        });
        quote!(|#state| match #state { #(#arms)* _ => #rt::never() })
    };
    let loop_heads = emitted
        .steps
        .iter()
        .map(|&id| &pieces[id])
        .filter(|piece| matches!(piece.role, Role::LoopHead))
        .collect();
    let locators = [
        locate(call_name.as_ref(), compiled.machine.entries().collect()),
        locate(emitted.step_enum.as_ref().map(|steps| &steps.name), loop_heads),
        locate(
            emitted.frame_enum.as_ref().map(|frames| &frames.name),
            compiled.machine.frames().collect(),
        ),
    ];
    let CompiledMachine {
        protocol: Protocol { stack, control, resumes, .. },
        checks: Checks { preamble, load_registers, questions, .. },
        ..
    } = &*compiled;
    let control = compiled
        .protocol
        .has_escapes
        .then(|| quote!(let mut #control = #rt::Control::new(#captures.get());));
    let start = compiled.first_call(group, 0, call_name.as_ref());
    let code = &emitted.code;
    let depth = compiled.enter_depth(counter);
    let by_default = answer_by_default(&options);
    // A machine that is restored has no first call, but that gives its types.
    let start = if is_restored {
        saving::unstarted(group, compiled, call_name.as_ref())
    } else {
        quote!(::core::option::Option::Some(#start))
    };
    let enums = saving::Enums { calls: call_name.as_ref(), emitted: &emitted };
    let format =
        options.restore.as_ref().map(|_| saving::format(group, compiled, &enums)).into_iter();
    let (max_bytes, allowances) = (options.byte_limit(), allowances(group.mode));
    let unused = Ident::new("unused_variables", Span::call_site());
    let ignore = quote!(#[allow(#unused)]);
    quote! {
        #preamble
        #allowances
        let #machine = {
            #declarations
            #load_registers
            #rt::Run::new(
                #start,
                #max_bytes,
                #[inline(always)]
                move |#stack, #ignore #captures, mut #call, mut #restart,
                      #ignore mut #answer: ::core::option::Option<#resumes>, mut #fuel| {
                    let mut #stack = #stack;
                    #control
                    #depth
                    #code
                    #rt::unreached! { #questions }
                    #rt::never()
                },
                #by_default,
                #(#locators),*
            )
            #(.with_format(#format))*
        };
        #machine
    }
}
