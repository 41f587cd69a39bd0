//! `machine = name`: the same loop inside a closure that can stop before a call or at a loop head,
//! and start again.
//!
//! ```text
//! fn name(n) -> impl Machine { Run::new(n, |stack, .., fuel| loop { .. }) }
//! ```

use super::saving::{self, Enums};
use super::shape::{Accessor, Shape};
use crate::machine::emit::Pausing;
use crate::machine::ir::{Piece, Role};
use crate::names::unraw;
use crate::rust::analysis::CallGroup;
use crate::rust::emit::lints::allowances;
use crate::rust::syntax::{Options, hidden, rt, types};
use crate::rust::transform::checks::Checks;
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::transform::protocol::Protocol;
use crate::rust::transform::questions::type_of_parameter;
use crate::rust::tree::{Function, Var};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

/// A function that makes a machine of `function`.
pub fn item(function: &Function, signature: &syn::Signature, body: &TokenStream) -> TokenStream {
    let (visibility, name) = (&function.source.vis, unraw(function.name()));
    let (summary, must_use) = if function.source.options.machine.as_ref() == Some(&signature.ident)
    {
        (
            format!(" `{name}` as a machine that has not started."),
            Some(quote!(#[must_use = "a machine does nothing until it is run"])),
        )
    } else {
        (
            format!(
                " Brings back a saved machine of `{name}`.\n\n # Errors\n If the state is not one \
                    of this code."
            ),
            None,
        )
    };
    let lints = lints(function);
    quote!(#[doc = #summary] #must_use #lints #visibility #signature { #body })
}

/// What a function with a copy of the code of `function` allows.
pub fn lints(function: &Function) -> TokenStream {
    let own = function.source.attrs.iter().filter(|attribute| attribute.path().is_ident("allow"));
    quote!(#[allow(dead_code, clippy::multiple_bound_locations)] #(#own)*)
}

/// For a machine that can be saved, the arguments of its first call as a tuple in an `Option`. One
/// that is restored has no such call.
pub fn first() -> Ident {
    hidden("first")
}

/// A closure for what `suspend!` evaluates to if the host does not call `resume`.
pub fn answer_by_default(options: &Options) -> TokenStream {
    if options.resumes.as_ref().is_none_or(types::is_unit) {
        quote!(|| ::core::option::Option::Some(()))
    } else {
        quote!(|| ::core::option::Option::None)
    }
}

fn location(piece: &Piece) -> TokenStream {
    let (function, rt) = (&piece.function, rt());
    let place = quote_spanned!(piece.span=> ::core::file!(), ::core::line!());
    quote!(#rt::location(#function, #place))
}

/// The closure that shows the fields of each state, and says where it waits.
fn view(compiled: &CompiledMachine, Enums { calls, emitted }: &Enums<'_>) -> TokenStream {
    let (rt, [state, variables]) = (rt(), ["state", "variables"].map(hidden));
    let mut shown = TokenStream::new();
    for piece in &compiled.machine.pieces {
        let (kind, of) = match piece.role {
            Role::Entry => (quote!(Call), *calls),
            Role::LoopHead => (quote!(Step), emitted.step_enum.as_ref().map(|all| &all.name)),
            Role::Resume { .. } => {
                (quote!(Frame), emitted.frame_enum.as_ref().map(|all| &all.name))
            }
            Role::Join => continue,
        };
        let location = location(piece);
        let values: Vec<TokenStream> = (0..piece.fields.len())
            .map(|at| hidden(&format!("value{at}")).into_token_stream())
            .collect();
        let show = piece.fields.iter().zip(&values).map(|(field, value)| {
            let variable = saving::variable_of(field).map(|var| &compiled.variables[var]);
            let is_absent = |var: &Var| {
                piece.fields.iter().all(|other| saving::variable_of(other) != Some(*var))
            };
            let source = variable.and_then(|own| own.operand_of).filter(is_absent);
            let name = source
                .map(|var| &compiled.variables[var])
                .or(variable)
                .filter(|own| own.is_written)
                .map(|own| unraw(&own.ident))
                .unwrap_or_default();
            match variable {
                Some(own) if own.is_delegate => quote!(inner(#value)),
                _ if field.keeps.is_some() => quote!(keeper(#name, #value)),
                _ => quote!(add(#name, #value)),
            }
        });
        let pattern = piece.call(of, &values);
        shown.extend(quote!(#rt::Waiting::#kind(#pattern) => { #(#variables.#show;)* #location }));
    }
    quote!(|#state, #variables| match #state { #shown _ => #rt::never() })
}

/// A member's code may come before every call of it, and needs the types of its parameters by then.
fn parameter_types(
    compiled: &CompiledMachine,
    group: &CallGroup,
    call: &Ident,
    calls: Option<&Ident>,
) -> TokenStream {
    let (rt, mut code) = (rt(), TokenStream::new());
    for (index, member) in group.members.iter().enumerate() {
        let unnamed = member.parameters.iter().filter(|own| types::has_impl_trait(&own.ty));
        let witnesses =
            unnamed.filter(|own| !group.is_register(own.var)).map(|own| type_of_parameter(own.var));
        code.extend(quote!(#(let #witnesses = #rt::Type::new(); _ = #witnesses;)*));
        if index > 0 {
            let any = compiled.any_call(group, index, calls);
            code.extend(quote!(#rt::unreached!(#call = ::core::option::Option::Some(#any));));
        }
    }
    code
}

pub fn body(
    compiled: &mut CompiledMachine,
    group: &CallGroup,
    shape: &Shape,
    counter: Option<&Ident>,
) -> TokenStream {
    let names = &mut compiled.variables.names;
    let [call, restart, answer, captures, registers, machine] =
        ["call", "restart", "answer", "captures", "registers", "machine"]
            .map(|name| names.fresh(name));
    let (call_enum, unwrap, rt, options) =
        (compiled.call_enum(group), compiled.result(), rt(), &shape.options);
    let calls = call_enum.as_ref().map(|calls| &calls.name);
    let (returned, suspends) = (compiled.protocol.returned.clone(), compiled.protocol.suspends);
    let fuel = compiled.protocol.fuel.clone();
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
    let emitted = compiled.emit(group, &call, calls.cloned(), &finish, Some(pausing));
    let declarations = compiled.declarations(&emitted, call_enum.as_ref(), false, &options.derive);

    let CompiledMachine {
        protocol: Protocol { stack, control, resumes, has_escapes, .. },
        checks: Checks { preamble, load_registers, questions, .. },
        ..
    } = &*compiled;
    let control =
        has_escapes.then(|| quote!(let mut #control = #rt::Control::new(#captures.get());));
    let start = if group.is_saved {
        let (first, arguments) = (first(), hidden("arguments"));
        let carried = group.members[0].parameters.iter().filter(|own| !group.is_register(own.var));
        let values = (0..carried.count()).map(syn::Index::from).map(|at| quote!(#arguments.#at));
        let call = compiled.machine.pieces[0].call(calls, &Vec::from_iter(values));
        quote!(#first.map(|#arguments| #call))
    } else {
        let first = compiled.first_call(group, 0, calls);
        quote!(::core::option::Option::Some(#first))
    };
    // The parameters that have accessors lie beside the loop's closure, which borrows them for each slice of work.
    let offered: Vec<&Ident> =
        shape.accessors.iter().map(|one| compiled.variables.name(one.var)).collect();
    let borrows = shape.accessors.iter().enumerate().map(|(index, Accessor { ty, .. })| {
        let (index, reborrow) = (syn::Index::from(index), ty.mutability.map(|_| quote!(&mut *)));
        quote!(#reborrow #registers.#index)
    });
    let enums = Enums { calls, emitted: &emitted };
    let show = view(compiled, &enums);
    let slices = options.restore.as_ref().map(|_| saving::slices(group, compiled));
    let format =
        options.restore.as_ref().map(|_| saving::format(group, compiled, &enums)).into_iter();
    let (types, depth) =
        (parameter_types(compiled, group, &call, calls), compiled.enter_depth(counter));
    let (max_bytes, allowances, code) =
        (options.byte_limit(), allowances(group.mode), &emitted.code);
    let by_default = answer_by_default(options);
    quote! {
        #preamble
        #allowances
        let #machine = {
            #declarations
            #load_registers
            #slices
            #rt::Run::new(
                #start,
                #max_bytes,
                (#(#offered,)*),
                #[inline(always)]
                move |#registers, #stack, #captures, mut #call, mut #restart,
                      mut #answer: ::core::option::Option<#resumes>, #fuel| {
                    _ = (&#registers, &#captures, &#answer);
                    #(let #offered = #borrows; _ = &#offered;)*
                    let mut #stack = #stack;
                    #types
                    #control
                    #depth
                    #code
                    #rt::unreached! { #questions }
                    #rt::never()
                },
                #by_default,
                #show
            )
            #(.with_format(#format))*
        };
        #machine
    }
}
