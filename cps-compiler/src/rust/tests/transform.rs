//! The passes of `transform`.

use super::{body_of, compiled, items, prepared, resolved, squeezed};
use crate::rust::analysis::{CallGraph, CallGroup, Targets};
use crate::rust::syntax::{Edition, Engine, Mode, contains};
use crate::rust::transform::chains::helpers;
use crate::rust::transform::compile::compile;
use crate::rust::transform::protocol::Placement;
use crate::rust::transform::{shared_function, verify};
use crate::rust::tree::{Exit, Step};
use quote::quote;

/// The fields of each frame of the machine of `cps!`.
fn frames(code: &str) -> Vec<Vec<String>> {
    let machine = compiled(code, Mode::Cps).unwrap().machine;
    machine
        .frames()
        .map(|frame| frame.fields.iter().map(|field| field.name.to_string()).collect())
        .collect()
}

#[test]
fn a_chain_becomes_a_loop() {
    let group =
        prepared("fn f(t: &T) -> u8 { t.kids.iter().map(|kid| f(kid)).sum() }", Mode::Cps).unwrap();
    let is_loop = |part: &syn::Expr| {
        matches!(part, syn::Expr::ForLoop(_)) && group.variables.tags.has_site(part)
    };
    assert!(contains(&group.members[0].body, is_loop));
}

#[test]
fn the_cps_transform_names_the_continuation_of_a_branch_once() {
    let flow = compiled("fn f(c: bool) -> u8 { (if c { f(!c) } else { f(c) }) + f(c) }", Mode::Cps)
        .unwrap()
        .flow;
    let calls = flow
        .reverse_postorder()
        .into_iter()
        .filter(|&block| matches!(flow.blocks[block].exit, Exit::Call { .. }));
    assert_eq!(calls.count(), 3);
}

#[test]
fn a_frame_holds_what_is_needed_later_or_must_be_dropped() {
    assert_eq!(frames("fn f(l: &T, r: &T) -> u8 { f(r, l) + f(r, r) }"), [["r"], ["f_result"]]);
    assert_eq!(frames("fn f(n: u8) -> u8 { let g = guard(); f(n - 1) + 1 }"), [["_kept_g"]]);
    assert!(frames("fn f(n: u8) -> u8 { let g = guard(); drop(g); f(n - 1) }").is_empty());
}

#[test]
fn the_verifier_finds_a_call_that_was_left_native() {
    let group = prepared("fn f(n: u8) { f(n - 1) }", Mode::Cps).unwrap();
    let mut made = compile(&group, &Placement::default(), Edition::E2024).unwrap();
    let entry = made.flow.entries[0].block;
    made.flow.blocks[entry].steps.push(Step::Run(group.members[0].body.clone()));
    assert!(verify::flow_graph(&group, &made.flow, &made.variables).is_err());
}

#[test]
fn a_combinator_becomes_a_match() {
    let body = body_of(&prepared("fn f(x: X) -> u8 { x.map_or(0, |v| f(v)) }", Mode::Cps).unwrap());
    assert!(body.contains("match(::rt::split(x),0)") && !body.contains("|v|"), "{body}");
}

#[test]
fn the_attribute_keeps_the_written_chain_beside_the_inlined_one() {
    let (functions, variables) = resolved("fn f(x: X) -> u8 { x.map_or(0, |v| f(v)) }");
    let targets = Targets::new(&functions, &variables, Mode::Attribute);
    let mut group = CallGroup::marked(&targets, &variables, &[0], Mode::Attribute).unwrap();
    group.prepare(Engine::Pinned).unwrap();
    let body = body_of(&group);
    assert!(body.contains("::rt::split(") && body.contains("(x).map_or(0,|v|f(v))"), "{body}");
    assert_eq!(group.forks, ["map_or"]);
}

#[test]
fn a_closure_is_followed_into_a_helper() {
    let code = "fn f(n: u8) -> u8 { nested(|| f(n)) } fn nested(inner: impl FnOnce() -> u8) -> u8 \
        { inner() + 1 }";
    let (mut functions, mut variables) = resolved(code);
    let graph = CallGraph::new(&Targets::new(&functions, &variables, Mode::Cps));
    let followed = helpers::follow(&mut functions, &mut variables, &graph, Mode::Cps);
    assert_eq!(Vec::from_iter(followed), [1]);
    let targets = Targets::new(&functions, &variables, Mode::Cps);
    let mut group = CallGroup::marked(&targets, &variables, &[0], Mode::Cps).unwrap();
    assert!(group.prepare(Engine::Machine).is_ok());
}

#[test]
fn an_earlier_operand_waits_in_the_frame_and_a_later_one_does_not() {
    assert_eq!(frames("fn f(n: u8) -> u8 { g() + f(n) }")[0].len(), 1);
    assert!(frames("fn f(n: u8) -> u8 { f(n) + g() }")[0].is_empty());
}

#[test]
fn a_loop_keeps_its_iterator_in_the_frame() {
    assert_eq!(frames("fn f(n: u8) { for k in 0..n { f(k) } }"), [["iter"]]);
}

#[test]
fn the_members_of_a_cycle_unite_their_bounds() {
    let group =
        prepared("fn a<T: Eq>(t: T) { b(t) } fn b<T: Ord>(t: T) { a(t) }", Mode::Cps).unwrap();
    let bounds = shared_function::united_generics(&group).unwrap().where_clause;
    assert_eq!(squeezed(quote!(#bounds)), "whereT:Eq,T:Ord");
}

#[test]
fn each_kind_of_assumption_arises() {
    let kinds = items(include_str!("../tree/assumptions.rs")).into_iter().find_map(|item| {
        if let syn::Item::Enum(kinds) = item { Some(kinds.variants) } else { None }
    });
    let programs = include_str!("../../../tests/assumptions.txt");
    for kind in kinds.unwrap().iter().map(|variant| variant.ident.to_string()) {
        let row = programs.lines().find_map(|row| row.strip_prefix(&format!("{kind}: ")));
        let (expected, code) = row.expect("a row for each kind").split_once(" | ").unwrap();
        let outcome = |mode| {
            let can_pause = mode == Mode::Cps && code.contains("/* pausable */");
            let group = CallGroup { can_pause, ..prepared(code, mode).unwrap() };
            match compile(&group, &Placement { can_pause, ..Placement::default() }, Edition::E2021)
            {
                Ok(made) => {
                    made.checks.treated.get(&kind).map_or("-".into(), |how| format!("{how:?}"))
                }
                Err(refusal) => format!("{:?}", refusal.message),
            }
        };
        assert_eq!([Mode::Attribute, Mode::Cps].map(outcome).join(", "), expected, "{kind}");
    }
}
