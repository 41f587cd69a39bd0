//! Each pass on a small input.

use super::analysis::call_group::CallGroup;
use super::analysis::cycles::CallGraph;
use super::analysis::effects::{Effects, MOVED, UNTOUCHED};
use super::analysis::targets::{Certainty, Targets};
use super::choice::allow_list;
use super::choice::engine::{Plan, plan};
use super::syntax::diagnostics::Refusal;
use super::syntax::functions::{Owner, Source};
use super::syntax::options::{Edition, Engine, Mode, Options};
use super::syntax::types::text;
use super::syntax::walk::VisitMut;
use super::syntax::{cfg, fragments};
use super::transform::compile::{CompiledMachine, compile};
use super::transform::protocol::Placement;
use super::transform::verify;
use super::tree::closing::CloseMacros;
use super::tree::flow_graph::{Exit, Step};
use super::tree::function::{Function, resolve};
use super::tree::variables::{Var, Variables};
use crate::names::{Names, unraw};
use proc_macro2::{Delimiter, Group};
use quote::quote;

fn resolved(code: &str) -> (Vec<Function>, Variables) {
    let source = |item: syn::Item| {
        let syn::Item::Fn(syn::ItemFn { attrs, vis, sig, block }) = item else {
            panic!("not a function")
        };
        let (owner, options) = (Owner::Module, Options::default());
        Source { attrs, vis, sig, block: *block, owner, options, macros: Vec::new() }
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

/// The fields of each frame of the machine of `cps!`.
fn frames(code: &str) -> Vec<Vec<String>> {
    let machine = compiled(code, Mode::Cps).unwrap().machine;
    machine
        .frames()
        .map(|frame| frame.fields.iter().map(|field| field.name.to_string()).collect())
        .collect()
}

#[test]
fn a_fragment_gets_parentheses_only_where_it_needs_them() {
    let sum = Group::new(Delimiter::None, quote!(1 + 1));
    assert_eq!(fragments::keep_grouping(quote!(2 * #sum)).to_string(), "2 * (1 + 1)");
    assert_eq!(fragments::keep_grouping(quote!(f(#sum))).to_string(), "f (1 + 1)");
}

#[test]
fn an_answered_cfg_keeps_or_removes_its_statement() {
    let block = quote!({
        #[cfg(test)]
        a();
        b();
    });
    let condition = cfg::first_open_condition(block.clone()).unwrap();
    let statements = [true, false].map(|holds| {
        let mut block: syn::Block =
            syn::parse2(cfg::assume(block.clone(), &condition, holds)).unwrap();
        cfg::Strip.visit_block_mut(&mut block);
        block.stmts.len()
    });
    assert_eq!(statements, [2, 1]);
}

#[test]
fn resolving_tells_namesakes_apart_and_can_be_undone() {
    let (mut functions, variables) = resolved(r#"fn f(x: u8) { let x = x + 1; format!("{x}") }"#);
    let body = &mut functions[0].body;
    assert_eq!(Var::all_in(body).len(), 2);
    CloseMacros(&variables).visit_expr_mut(body);
    assert_eq!(
        text(&variables.restore(quote!(#body), &quote!())),
        text(&functions[0].source.block)
    );
}

#[test]
fn cycles_leave_out_what_is_only_called() {
    let (functions, variables) =
        resolved("fn a() { b() } fn b() { a(); c() } fn c() {} fn d() { d() }");
    let graph = CallGraph::new(&Targets::new(&functions, &variables, Mode::Cps));
    assert_eq!(graph.cycles(), [vec![0, 1], vec![3]]);
}

#[test]
fn a_variable_hides_a_function_and_a_path_only_may_mean_it() {
    let group =
        prepared("fn f(n: u8) { f(n); super::f(n); let f = |_| (); f(n) }", Mode::Cps).unwrap();
    assert!(
        group
            .sites
            .iter()
            .map(|site| site.certainty())
            .eq([Certainty::Certain, Certainty::Possible])
    );
}

#[test]
fn a_parameter_that_is_passed_on_unchanged_is_a_register() {
    let group = prepared("fn f(table: &T, n: u32) { f(table, n - 1) }", Mode::Cps).unwrap();
    let names: Vec<String> = group
        .registers
        .iter()
        .map(|register| unraw(&group.variables[register[0].unwrap()].ident))
        .collect();
    assert_eq!(names, ["table"]);
}

#[test]
fn a_call_in_an_unknown_closure_is_stranded() {
    let refusal = prepared("fn f(n: u8) { spawn(|| f(n)) }", Mode::Cps).err().unwrap();
    assert!(refusal.is_limit_of_machines && refusal.message.contains("closure"));
}

#[test]
fn a_move_in_one_branch_may_or_may_not_happen() {
    let (functions, variables) = resolved("fn f(a: A, c: bool) { if c { drop(a) } }");
    let effects = Effects::of_value(&variables, &functions[0].body);
    assert_eq!(effects.changes[&functions[0].parameters[0].var], MOVED | UNTOUCHED);
}

#[test]
fn the_plan_follows_the_signature_and_the_target() {
    let plan_of = |code: &str, has_segments| plan(&[&resolved(code).0[0]], true, has_segments);
    assert!(matches!(plan_of("fn f() { f() }", true), Plan::NativeFirst));
    assert!(matches!(plan_of("async fn f() { f().await }", true), Plan::GuardedFuture));
    assert!(matches!(plan_of("const fn f() { f() }", true), Plan::Unprotected(_)));
    assert!(matches!(plan_of("fn f() { f() }", false), Plan::WithoutSegments));
}

#[test]
fn the_allow_list_leaves_out_unknown_macros_and_unsafe_code() {
    let is_allowed = |statement: &str| {
        let code =
            format!("fn f(n: u8) -> u8 {{ {statement}; if n == 0 {{ 0 }} else {{ f(n - 1) }} }}");
        allow_list::check(&prepared(&code, Mode::Attribute).unwrap()).is_ok()
    };
    assert_eq!(["g(n)", "log!(n)", "unsafe { g(n) }"].map(is_allowed), [true, false, false]);
}

#[test]
fn the_gate_asks_about_a_receiver_and_refuses_a_lent_local() {
    let asking =
        compiled("fn f(n: u8) { let v = make(); if v.len() > 0 { f(n - 1) } }", Mode::Attribute);
    assert!(
        asking
            .unwrap()
            .checks
            .conditions
            .iter()
            .any(|condition| condition.contains("`v` is a standard collection"))
    );
    assert!(
        compiled("fn f(n: u8) { let v = make(); if g(&v) { f(n - 1) } }", Mode::Attribute).is_err()
    );
}

#[test]
fn a_chain_becomes_a_loop() {
    let group =
        prepared("fn f(t: &T) -> u8 { t.kids.iter().map(|kid| f(kid)).sum() }", Mode::Cps).unwrap();
    let mut is_loop = |part: &syn::Expr| {
        matches!(part, syn::Expr::ForLoop(_)) && group.variables.tags.has_site(part)
    };
    assert!(super::syntax::search::contains(&group.members[0].body, &mut is_loop));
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
