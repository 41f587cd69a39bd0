//! The passes of `choice`.

use super::{compiled, prepared, resolved};
use crate::rust::choice::engine::{Plan, plan};
use crate::rust::choice::{addresses, allow_list, lifetimes, requirements, unprotected};
use crate::rust::syntax::Mode;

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
fn the_address_of_a_local_keeps_it_from_moving() {
    let check = |code| addresses::check_addresses(&prepared(code, Mode::Cps).unwrap()).is_ok();
    assert!(!check("fn f(p: *const u8) { let local = 1; f(&raw const local); g() }"));
    assert!(check("fn f(p: *const u8) { f(p); g() }"));
}

#[test]
fn a_call_may_not_choose_other_lifetimes() {
    let check = |arguments: &str| {
        let code = format!("fn f<'a>(x: &'a T, y: &T) -> &'a T {{ f({arguments}); x }}");
        lifetimes::check(&prepared(&code, Mode::Attribute).unwrap()).is_ok()
    };
    assert_eq!(["x, y", "y, x"].map(check), [true, false]);
}

#[test]
fn a_call_of_another_instance_is_not_protected() {
    let reason = |arguments: &str| {
        let group = prepared(&format!("fn f<A, B>() {{ f::<{arguments}>() }}"), Mode::Cps).unwrap();
        unprotected::only_other_instances(&group).is_some()
    };
    assert_eq!(["A, B", "B, A", "u8, u8"].map(reason), [false, true, false]);
}

#[test]
fn a_shared_machine_is_unsafe_for_all_or_none() {
    let check = |code| requirements::of_shared_machine(&prepared(code, Mode::Cps).unwrap(), false);
    assert!(check("unsafe fn a() { b() } unsafe fn b() { a() }").is_ok());
    assert!(check("unsafe fn a() { b() } fn b() { a() }").is_err());
}
