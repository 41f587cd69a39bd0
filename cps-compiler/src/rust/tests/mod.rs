//! Each pass on a small input, in one file for each phase.

mod analysis;
mod choice;
mod emit;
mod syntax;
mod transform;
mod tree;

use crate::names::Names;
use crate::rust::analysis::{CallGroup, Targets};
use crate::rust::syntax::{Edition, Engine, Mode, Options, Owner, Refusal, Source};
use crate::rust::transform::compile::{CompiledMachine, compile};
use crate::rust::transform::protocol::Placement;
use crate::rust::tree::{Function, Variables, function::resolve};
use quote::quote;

fn resolved(code: &str) -> (Vec<Function>, Variables) {
    let source = |item: syn::Item| {
        let syn::Item::Fn(function) = item else { panic!("not a function") };
        Source::new(function, Owner::Module, Options::default())
    };
    let sources = syn::parse_file(code).unwrap().items.into_iter().map(source).collect();
    resolve(sources, Names::avoiding(code.parse().unwrap()), Mode::Cps)
}

fn prepared(code: &str, mode: Mode) -> Result<CallGroup, Refusal> {
    let (functions, variables) = resolved(code);
    let all: Vec<usize> = (0..functions.len()).collect();
    let mut group =
        CallGroup::marked(&Targets::new(&functions, &variables, mode), &variables, &all, mode)?;
    group.prepare(Engine::Machine)?;
    Ok(group)
}

fn compiled(code: &str, mode: Mode) -> Result<CompiledMachine, Refusal> {
    compile(&prepared(code, mode)?, &Placement::default(), Edition::E2024)
}

fn items(code: &str) -> Vec<syn::Item> {
    syn::parse_file(code).unwrap().items
}

/// Code without its spaces.
fn squeezed(code: impl ToString) -> String {
    code.to_string().replace(' ', "")
}

/// The body of the first member, with the user's names.
fn body_of(group: &CallGroup) -> String {
    let body = &group.members[0].body;
    squeezed(group.variables.restore(quote!(#body), &quote!()))
}
