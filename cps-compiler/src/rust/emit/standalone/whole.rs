//! Puts the states of a standalone machine together with its enums and its loop.

use super::arms::{Arms, NamedFields};
use super::failures::{self, Attempts};
use super::field_types::{Declaration, with_imports};
use super::prepared::Prepared;
use super::runtime_calls::RuntimeCalls;
use super::states::{Words, declare_keepers, shortened};
use super::unsafety::Unsafety;
use crate::machine::enums::Enum;
use crate::machine::ir::Role;
use crate::names::has_word;
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{VisitMut, exprs, rt};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::Variables;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Block, Stmt};

/// Code that stands outside the states, without the runtime.
pub fn outside(group: &CallGroup, variables: &Variables, code: TokenStream) -> TokenStream {
    let Ok(mut block) = syn::parse2::<Block>(quote!({ #code })) else { return code };
    let (variables, helpers) = (&mut variables.clone(), Default::default());
    RuntimeCalls { variables, vec: TokenStream::new(), helpers }.visit_block_mut(&mut block);
    let code = block.stmts;
    shortened(group, quote!(#(#code)*))
}

/// The type of the stack, if it needs one, and its variable.
fn declare_stack(stack: &Ident, Prepared { vec, stack_type, .. }: &Prepared) -> [TokenStream; 2] {
    let Some(name) = stack_type else {
        return [TokenStream::new(), quote!(let mut #stack = #vec::new();)];
    };
    let items = quote! {
        /// Drops the frames that are left innermost first, as returning calls would.
        struct #name<F>(#vec<F>);
        impl<F> Drop for #name<F> {
            fn drop(&mut self) { self.0.reverse(); }
        }
    };
    [items, quote!(let mut #stack = #name(#vec::new());)]
}

/// The code of each state as its arm has it, and the macros that this needs.
fn bodies(
    group: &CallGroup,
    compiled: &CompiledMachine,
    prepared: &mut Prepared,
) -> (Vec<TokenStream>, TokenStream) {
    let CompiledMachine { machine, flow, starts, protocol, .. } = compiled;
    let Prepared { variables, words, states, .. } = prepared;
    let mut frames = machine
        .pieces
        .iter()
        .zip(&*states)
        .filter(|(piece, _)| matches!(piece.role, Role::Resume { .. }));
    let may_return =
        !protocol.wraps() && frames.all(|(_, state)| failures::is_passed_on(&state.code, words));
    let (mut attempts, mut bodies) = (Attempts::default(), Vec::new());
    for (state, &start) in states.iter().zip(starts) {
        let (mut named, member) = (state.code.clone(), flow.blocks[start].member);
        if group.is_confirmed() {
            Unsafety::of(flow).visit_block_mut(&mut named);
        }
        NamedFields(compiled, words, variables).visit_block_mut(&mut named);
        let body = match &named.stmts[..] {
            [Stmt::Expr(only, None)] => only.clone(),
            _ => exprs::block_expr(named),
        };
        bodies.push(failures::replace(quote!(#body), &mut |carrier, operand| match may_return {
            true => failures::operator(operand),
            false => {
                let name = attempts.name(
                    (member, group.members[member].name(), carrier),
                    protocol,
                    words,
                    &mut variables.names,
                );
                quote!(#name!(#operand))
            }
        }));
    }
    (bodies, attempts.definitions())
}

/// The statements that run the machine. `calls` names the enum of calls if there are several members,
/// and `own_calls` declares that unless it stands beside a host.
pub fn machine(
    group: &CallGroup,
    compiled: &mut CompiledMachine,
    first_call: TokenStream,
    calls: Option<Ident>,
    own_calls: Option<&Enum>,
) -> TokenStream {
    compiled.checks.preamble = TokenStream::new();
    declare_keepers(&mut compiled.machine, &mut compiled.variables);
    let written = Prepared::new(group, compiled, calls).and_then(|mut prepared| {
        let code = write(group, compiled, &mut prepared, first_call, own_calls)?;
        Ok(prepared.variables.restore(code, &group.options().crate_path()))
    });
    // What is left of the runtime makes the command refuse the function.
    let rt = rt();
    written.unwrap_or_else(|_| quote!(#rt::unwritten))
}

fn write(
    group: &CallGroup,
    compiled: &CompiledMachine,
    prepared: &mut Prepared,
    mut first_call: TokenStream,
    own_calls: Option<&Enum>,
) -> syn::Result<TokenStream> {
    let CompiledMachine { machine, flow, protocol, checks, .. } = compiled;
    let (bodies, attempts) = bodies(group, compiled, prepared);
    let call =
        prepared.words.call_enum.is_some().then(|| prepared.variables.temporary("call", None));
    let Prepared { variables, words, states, helpers, step, .. } = &*prepared;
    let Words { step_enum, frame_enum, label, result, .. } = words;
    let declare = |name: &Ident| Declaration::new(name.clone(), group, variables.names.clone());
    let (steps, frames) = (declare(step_enum), declare(frame_enum));
    let mut arms = Arms { group, compiled, variables, words, states, bodies, steps, frames };
    match call {
        Some(_) if Enum::of(step_enum.clone(), machine.entries()).parameters.is_empty() => {
            let calls = &words.call_enum;
            arms.steps.variants.push(quote!(Call(#calls)))
        }
        Some(call) => arms.declare_step(&format_ident!("Call"), &[call]),
        None if states[0].fields.len() == 1 => {}
        None => first_call = syn::parse2::<proc_macro2::Group>(first_call)?.stream(),
    }
    let given = Vec::from_iter((!first_call.is_empty()).then_some(first_call));
    let first = Words::variant(step_enum, &format_ident!("Call"), &given);
    let result = result.map(|var| match (variables.expr(var), own_calls) {
        (value, Some(_)) => protocol.unwrap(0, &value),
        (value, None) => value,
    });
    let all = arms.all(&outside(group, variables, quote!(return #result)));
    let mut next = quote!(match #step { #all });
    if !attempts.is_empty() || next.to_string().contains(&format!("break {label} ")) {
        next = quote!(#label: { #attempts #next });
    }
    let has_frames = machine.frames().next().is_some();
    let [stack_type, stack] =
        if has_frames { declare_stack(&protocol.stack, prepared) } else { Default::default() };
    let (frames, steps) = (has_frames.then(|| arms.frames.item()), arms.steps.item());
    let enums = with_imports(quote!(#frames #steps), group)?;
    let (annotation, items) = (arms.steps.annotation(variables), &flow.items);
    let returned = own_calls.and_then(|_| protocol.returned_enum());
    let registers = outside(group, variables, checks.load_registers.clone());
    let code = quote! {
        #(#items)* #enums #own_calls #returned #stack_type #(#helpers)*
        #registers
        #stack
        let mut #step #annotation = #first;
        loop { #step = #next; }
    };
    let needs_alloc = has_word(&prepared.vec, &["alloc"]) && has_word(&code, &["alloc"]);
    let import = needs_alloc.then(|| quote! { extern crate alloc; });
    Ok(shortened(group, quote!(#import #code)))
}
