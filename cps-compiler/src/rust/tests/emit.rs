//! The passes of `emit`.

use super::squeezed;
use crate::rust::{Segments, expand_cps, expand_stack_safe};

fn marked(options: &str, item: &str, segments: Segments) -> String {
    squeezed(expand_stack_safe(
        options.parse().unwrap(),
        item.parse().unwrap(),
        segments,
        Vec::new(),
    ))
}

const SUM: &str = "fn sum(n: u64) -> u64 { if n == 0 { 0 } else { n + sum(n - 1) } }";
const BODY: &str = "{ifn==0{0}else{n+sum(n-1)}}";

#[test]
fn the_attribute_keeps_the_users_body_in_front_of_each_engine() {
    let (guarded, bare) = (marked("", SUM, Segments::Native), marked("", SUM, Segments::Absent));
    assert!(
        guarded.contains(BODY)
            && guarded.contains("guard_slowly")
            && guarded.contains("enum__CpsFrame")
    );
    assert!(bare.contains(BODY) && bare.contains("pinned::run") && !bare.contains("segments"));
}

#[test]
fn a_forced_engine_stands_alone() {
    let pinned = marked(r#"engine = "pinned""#, SUM, Segments::Native);
    assert!(
        pinned.contains(".await") && !pinned.contains(BODY) && !pinned.contains("enum__CpsFrame")
    );
    let machine = marked(r#"engine = "machine""#, SUM, Segments::Native);
    assert!(
        machine.contains("enum__CpsFrame")
            && !machine.contains(BODY)
            && !machine.contains("unsafe{")
    );
}

#[test]
fn a_cycle_gets_one_machine() {
    let cycle = "fn a(n: u8) -> u8 { b(n) + 1 } fn b(n: u8) -> u8 { a(n) + 2 }";
    assert_eq!(
        squeezed(expand_cps(cycle.parse().unwrap(), Vec::new())).matches("enum__CpsFrame").count(),
        1
    );
}

#[test]
fn what_nothing_protects_stays_with_a_warning() {
    let left = marked("", "fn f() { spawn(|| f()) }", Segments::Absent);
    assert!(left.contains("#[deprecated(note=") && left.ends_with("spawn(||f())}"), "{left}");
}

#[test]
fn a_marked_type_keeps_the_derives_that_do_not_recurse() {
    let list = marked("", "#[derive(Clone, Default)] struct L(Option<Box<L>>);", Segments::Native);
    assert!(list.contains("derive(Default") && list.contains("Marked"), "{list}");
}
