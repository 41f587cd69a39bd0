//! `Inspect`.

use cps::{Inspect, Machine, Status};
use std::borrow::Cow;

#[derive(Debug, PartialEq)]
struct Value(String);

cps::cps! {
    #[cps(machine = start, yields = (), resumes = u32)]
    fn f<'a>(n: u32, text: &'a str, owned: Cow<'a, str>) -> usize {
        let value = Value(format!("dead {n}"));
        let value = Value(value.0.replace("dead", "live"));
        if n == 0 { return suspend!(()) as usize; }
        join(Value("operand".into()), f(n - 1, &text[1..], owned.clone())) + value.0.len() + text.len() + owned.len()
    }

    #[cps(machine = start_pinned, engine = "pinned", yields = ())]
    fn g(n: u32) { if n > 0 { g(n - 1) } suspend!(()) }
}

fn join(_: Value, other: usize) -> usize {
    other
}

#[test]
fn a_frame_shows_its_variables_by_type() {
    let text = String::from("abc");
    let mut machine = start(1, &text, Cow::Borrowed(&text));
    assert_eq!(
        (machine.run_for(9), machine.steps(), machine.is_waiting()),
        (Status::Yielded(()), 2, true)
    );
    let frames = machine.frames();
    let outer = &frames[1];
    assert_eq!(outer.names(), ["text", "owned", "value", "value"]);
    assert_eq!(outer.get("value"), Some(&Value("live 1".into())));
    assert!(outer.values::<Value>().map(|value| &value.0).eq(["dead 1", "live 1", "operand"]));
    assert_eq!((outer.get::<String>("value"), outer.get::<Value>("other")), (None, None));
    assert_eq!(outer.referent::<str>("text"), Some("abc"));
    drop(frames);
    machine.resume(1);
    assert!(!machine.is_waiting());
}

#[test]
fn a_borrow_is_never_handed_out_as_static() {
    let text = String::from("abc");
    let machine = start(1, &text, Cow::Borrowed(&text));
    let frame = &machine.frames()[0];
    assert_eq!(frame.names(), ["n", "text", "owned"]);
    assert_eq!(frame.get::<&'static str>("text"), None);
    assert_eq!(frame.get::<Cow<'static, str>>("owned"), None);
    assert_eq!(frame.values::<Cow<'static, str>>().count(), 0);
}

#[test]
fn pinned_counts_its_steps_and_gives_places() {
    let mut machine = start_pinned(4);
    assert_eq!((machine.run_for(3), machine.steps()), (Status::Paused, 3));
    assert_eq!(
        (machine.run_for(99), machine.steps(), machine.is_waiting()),
        (Status::Yielded(()), 5, true)
    );
    let frames = machine.frames();
    assert!(frames.iter().map(|frame| frame.location()).eq(machine.backtrace()));
    assert!(frames.len() == 5 && frames[0].names().is_empty());
}

#[test]
fn a_variable_that_waits_as_an_operand_keeps_its_name() {
    cps::cps! {
        #[cps(machine = start)]
        fn f(n: i64) -> i64 { if n == 0 { 0 } else { let left = n.pow(2); left + f(n - 1) } }
    }
    let mut machine = start(5);
    let _ = machine.run_for(2);
    assert_eq!(machine.frames()[1].get::<i64>("left"), Some(&16));
}
