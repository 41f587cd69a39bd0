//! The passes of `analysis`.

use super::{compiled, items, prepared, resolved, squeezed};
use crate::names::unraw;
use crate::rust::analysis::effects::{MOVED, UNTOUCHED};
use crate::rust::analysis::macro_arguments::{SetAside, may_notice};
use crate::rust::analysis::{CallGraph, Certainty, Effects, Targets, base_cases, modules};
use crate::rust::syntax::{Invocation, MacroSources, Message, Mode};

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
    assert_eq!(refusal.message, Message::CallInClosure);
    assert!(refusal.message.is_limit_of_machines());
}

#[test]
fn a_move_in_one_branch_may_or_may_not_happen() {
    let (functions, variables) = resolved("fn f(a: A, c: bool) { if c { drop(a) } }");
    let effects = Effects::of_value(&variables, &functions[0].body);
    assert_eq!(effects.changes[&functions[0].parameters[0].var], MOVED | UNTOUCHED);
}

#[test]
fn a_cycle_across_modules_is_found() {
    let check = |code| modules::check(&items(code)).is_ok();
    assert!(!check("mod m { mod a { pub fn f() { super::g() } } fn g() { a::f() } }"));
    assert!(check("mod m { mod a { pub fn f() { f() } } fn g() { a::f() } }"));
}

#[test]
fn a_base_case_has_no_effect() {
    let has_base_case = |test: &str| {
        let code = format!("fn f(n: u8) -> u8 {{ if {test} {{ 0 }} else {{ f(n - 1) + 1 }} }}");
        let group = prepared(&code, Mode::Cps).unwrap();
        base_cases::of(&group, &group.members[0], &group.variables).is_some()
    };
    assert_eq!(["n == 0", "is_done(n)"].map(has_base_case), [true, false]);
}

#[test]
fn a_lent_local_is_a_hazard_and_a_passed_one_is_not() {
    let asks = |argument: &str| {
        let code = format!("fn f(t: T) -> u8 {{ let local = make(); f({argument}) + 1 }}");
        squeezed(compiled(&code, Mode::Cps).unwrap().checks.questions).contains("must_be_reference")
    };
    assert_eq!(["&local", "local"].map(asks), [true, false]);
}

/// Asks `question` about a crate with these macros.
fn with_macros<T>(definitions: &str, question: impl FnOnce(&MacroSources) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, definitions).unwrap();
    question(&MacroSources::around(vec![file.path().to_owned()]))
}

#[test]
fn a_macro_of_the_file_shows_where_it_puts_a_call() {
    let definitions = "macro_rules! later { ($e:expr) => { spawn(|| $e) } }
        macro_rules! indirectly { ($e:expr) => { 1 + later!($e) } }
        macro_rules! at_once { ($e:expr, $other:expr) => { $e + later!($other) } }";
    let calls = ["later!(f())", "indirectly!(f())", "at_once!(f(), g())", "foreign!(f())"];
    let answers = with_macros(definitions, |sources| {
        let set_aside = SetAside { sources, is_call: &|name| name == "f", counts_strings: true };
        calls.map(|call| set_aside.by(&syn::parse_str(call).unwrap()))
    });
    assert_eq!(answers, [true, true, false, false]);
}

#[test]
fn a_new_name_is_noticed_unless_the_macro_is_known_to_evaluate_it() {
    let definitions = "macro_rules! twice { ($e:expr) => { $e + $e } }
        macro_rules! say { ($($all:tt)*) => { println!($($all)*) } }
        macro_rules! check { ($e:expr) => { assert!(twice!($e) > 0) } }
        macro_rules! by_name { (old) => { 1 }; ($e:expr) => { 2 } }
        mod one { macro_rules! namesake { ($e:expr) => { $e } } }
        mod other { macro_rules! namesake { ($e:expr) => { stringify!($e) } } }";
    let notices = |call: &str| {
        let written = &Invocation::all_in(call.parse().unwrap())[0];
        let given = written.arguments.stream().to_string().replace("old", "new");
        with_macros(definitions, |sources| may_notice(sources, written, given.parse().unwrap()))
    };
    for call in ["twice!(old)", r#"say!("{}", old)"#, r#"log::info!("{} {}", 1, old)"#, "pin!(old)"]
    {
        assert!(!notices(call), "{call}");
    }
    for call in [
        "check!(old)",
        "by_name!(old)",
        "namesake!(old)",
        "dbg!(old)",
        "other::twice!(old)",
        r#"tracing::info!(old, "{}", 1)"#,
    ] {
        assert!(notices(call), "{call}");
    }
}
