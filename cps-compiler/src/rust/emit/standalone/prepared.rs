//! The states of a machine with their final names, ready to be written as a loop or as closures.

use super::joins;
use super::runtime_calls::RuntimeCalls;
use super::states::{self, State, Words, fields_of};
use super::values::Values;
use crate::machine::ir::{Piece, Role};
use crate::names::has_word;
use crate::rust::analysis::{CallGroup, Start};
use crate::rust::emit::readable::temporaries;
use crate::rust::syntax::{Source, standard_types, types};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::facts::Found;
use crate::rust::tree::{Function, Var, Variables};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Type;

pub struct Prepared {
    pub variables: Variables,
    pub words: Words,
    pub states: Vec<State>,
    pub helpers: Vec<TokenStream>,
    /// The variable that holds the next step.
    pub step: Ident,
    /// The path of `Vec`.
    pub vec: TokenStream,
    /// The type around the `Vec` of frames, if the order of their drops can be observed.
    pub stack_type: Option<Ident>,
}

/// The variable for what `Step::Return` carries, with the type that every member returns.
fn result_variable(
    group: &CallGroup,
    compiled: &CompiledMachine,
    variables: &mut Variables,
) -> Option<Var> {
    let CompiledMachine { flow, starts, protocol, .. } = compiled;
    let ty: Type = syn::parse2(protocol.value_type(group)).ok().filter(|ty| !types::is_unit(ty))?;
    // The enum of results has no destructor but those of what it holds.
    for var in variables.ids() {
        if let Some(Found { ty: Type::Path(ty), dropping, .. }) = &mut variables[var].found
            && ty.path.segments.last().is_some_and(|last| last.ident == protocol.returned)
        {
            let parts = standard_types::arguments_of(&ty.path).into_iter();
            *dropping = parts.map(standard_types::dropping).max().unwrap_or(*dropping);
        }
    }
    let result = variables.temporary("result", Some(&ty));
    let found = starts.iter().find_map(|&start| match Start::of(flow, group, start) {
        Start::Resume(_, resume, _) => variables[resume.result].found.clone(),
        _ => None,
    });
    (variables[result].found, variables[result].mutable) = (found, true);
    Some(result)
}

/// Whether the code of `group`, or the type of one of its variables, has `word`.
fn has_name(group: &CallGroup, variables: &Variables, word: &str) -> bool {
    let mut found = variables.ids().filter_map(|var| variables[var].found.as_ref());
    let in_source = |member: &Function| {
        let (Source { sig, block, .. }, written_out) = (&member.source, &member.written_out);
        has_word(&quote!(#sig #block #(#written_out)*), &[word])
    };
    group.members.iter().any(in_source) || found.any(|found| has_word(&found.ty, &[word]))
}

/// The first of `wanted` that hides nothing in `group`.
pub fn free_name(wanted: &[&str], group: &CallGroup, variables: &mut Variables) -> Ident {
    let numbered = (2..).map(|number| format!("{}{number}", wanted[0]));
    let mut all = wanted.iter().map(ToString::to_string).chain(numbered);
    let name = all.find(|name| !has_name(group, variables, name)).unwrap_or_default();
    variables.names.fresh(&name);
    format_ident!("{name}")
}

impl Prepared {
    /// With `call_enum`, each call names the member that it enters.
    pub fn new(
        group: &CallGroup,
        compiled: &CompiledMachine,
        call_enum: Option<Ident>,
    ) -> syn::Result<Prepared> {
        let (machine, stack, mut variables) =
            (&compiled.machine, &compiled.protocol.stack, compiled.variables.clone());
        let facts = variables.facts.clone();
        let has_vec = facts.surroundings.has_vec && (group.is_confirmed() || !facts.has_compiler);
        let vec = if has_vec { quote!(Vec) } else { quote!(alloc::vec::Vec) };
        let is_loud =
            machine.frames().flat_map(fields_of).any(|var| Values(&variables).is_loud(var));
        let stack_type = is_loud.then(|| free_name(&["Stack", "Frames"], group, &mut variables));
        let step = free_name(&["step", "state", "next"], group, &mut variables);
        let has_own_label =
            group.members.iter().any(|member| types::text(&member.body).contains("'step"));
        let label =
            if has_own_label { variables.names.fresh("step") } else { format_ident!("step") };
        let words = Words {
            step_enum: free_name(&["Step", "State", "Next"], group, &mut variables),
            frame_enum: free_name(&["Frame", "Pending", "Waiting"], group, &mut variables),
            call_enum,
            label: syn::Lifetime { apostrophe: step.span(), ident: label },
            frames: if is_loud { quote!(#stack.0) } else { quote!(#stack) },
            result: result_variable(group, compiled, &mut variables),
            inlined: joins::to_inline(group, compiled),
        };
        let mut calls = RuntimeCalls {
            variables: &mut variables,
            vec: vec.clone(),
            helpers: Default::default(),
        };
        let states = states::write(group, compiled, &mut calls, &words)?;
        let helpers = Vec::from_iter(calls.helpers.into_values().map(|(_, item)| item));
        if let Some(result) = words.result {
            let may_change =
                |state: &State| Values(&variables).may_change(result, &state.code.stmts);
            variables[result].mutable = states.iter().any(may_change);
        }
        let text = |(piece, State { fields, code }): (&Piece, &State)| {
            let result = words.result.filter(|_| matches!(piece.role, Role::Resume { .. }));
            let given = Vec::from_iter(result.iter().chain(fields).map(|&var| variables.mark(var)));
            // All that a state is given is bound at once, so each name stands after all the others.
            quote!(#stack #step #(#given)* #(#given)* #code)
        };
        let texts = Vec::from_iter(machine.pieces.iter().zip(&states).map(text));
        temporaries::shorten(group, &mut variables, &texts, words.result.as_slice());
        Ok(Prepared { variables, words, states, helpers, step, vec, stack_type })
    }
}
