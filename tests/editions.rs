//! Temporaries follow the edition of the code around the macro, and neither edition gets a warning.

mod support;

const GUARD: &str = r#"
struct Guard(&'static str);
impl Drop for Guard { fn drop(&mut self) { print!("{} ", self.0); } }
"#;

const SCOPES: &str = r#"
impl Guard { fn get(&self) -> Option<u32> { None } }
BEFORE
fn f(n: u32) -> u32 {
    let _local = Guard("local");
    if n == 0 { return 0; }
    let below = if let Some(k) = Guard("scrutinee").get() { k } else { f(n - 1) };
    let (_late, _) = ({ let _inner = Guard("inner"); f(0) + Guard("block").get().unwrap_or(0) }, print!("next "));
    below + Guard("tail").get().unwrap_or(1)
}
AFTER
fn main() { f(2); }
"#;

const LENT_IN_THE_TAIL: &str = r#"
BEFORE
fn f(n: u32, _owned: Guard, _lent: &Guard) -> u32 {
    if n == 0 { return 0; }
    let _local = Guard("local");
    f(n - 1, Guard("owned"), &Guard("lent"))
}
AFTER
fn main() { f(2, Guard("first"), &Guard("second")); }
"#;

/// The warning about a shadowed label is no lint, so only the compiler's output shows it.
const LABEL_IN_A_CLOSURE: &str = r#"
BEFORE
fn f(n: u32) -> u32 {
    let _local = Guard("local");
    let found = 'found: {
        let below: u32 = (0..n).map(|k| 'found: { if k == 1 { break 'found f(k); } 1 }).sum();
        if below > 2 { break 'found 2; }
        below
    };
    found + Guard("tail").0.len() as u32
}
AFTER
fn main() { print!("{}", f(3)); }
"#;

const LEAVES_A_CLOSURE: &str = r#"
fn pair(_owned: Guard, below: usize) -> Option<usize> { Some(below) }
BEFORE
fn f(n: usize, _owned: Guard, _length: usize) -> Option<usize> {
    let _local = Guard("local");
    n.checked_sub(1).and_then(|n| pair(Guard("first"), f(n, Guard("own"), Guard("temporary").0.len())?));
    n.checked_sub(1).and_then(|n| f(n, Guard("passed"), Guard("temporary").0.len().checked_sub(99)?));
    Guard("tail").0.find('?')
}
AFTER
fn main() { f(2, Guard("given"), 0); }
"#;

const LEAVES_IN_THE_TAIL: &str = r#"
BEFORE
fn f(n: usize) -> usize {
    let _outer = Guard("outer");
    if n == 0 { return 0; }
    let found = 'found: { let _local = Guard("local"); f(0); break 'found Guard("broken").0.len() };
    if n == 1 { let _local = Guard("inner"); f(0); return Guard("early").0.len() }
    f(n - 1);
    if n == 2 { let _local = Guard("straight"); return Guard("last").0.len() }
    return Guard("returned").0.len() + found
}
AFTER
fn main() { f(3); }
"#;

/// Simple enough for the attribute's machine.
const RETURNS_WITHOUT_A_CALL: &str = r#"
impl Guard { fn length(&self) -> usize { self.0.len() } }
BEFORE
fn f(n: usize) -> usize {
    if n == 0 { let _local = Guard("local"); return Guard("temporary").length() }
    f(n - 1) + 1
}
AFTER
fn main() { f(2); }
"#;

const ASSIGNS_IN_THE_TAIL: &str = r#"
BEFORE
fn f(n: usize) -> usize {
    if n == 0 { return 0; }
    let (mut total, other, shared) = (0, 0, std::sync::Mutex::new(0));
    { let _local = Guard("a"); f(0); total += Guard("added").0.len() };
    { let _local = Guard("b"); f(0); Guard("assigned").0 = "other" };
    { let _local = Guard("c"); f(0); [(Guard("increased"), 0)][0].1 += n };
    { let _local = Guard("d"); f(0); *shared.lock().unwrap() += n };
    { let _local = Guard("e"); f(0); if let 0 = [other; 9][Guard("index").0.len()] { total += 1 } };
    { let _local = Guard("g"); f(0); std::assert_eq!(Guard("compared").0, "compared") };
    let last;
    { let _local = Guard("f"); (total, last) = (Guard("parted").0.len() + f(n - 1), total) };
    total + last
}
AFTER
fn main() { print!("{}", f(2)); }
"#;

/// The attribute must leave the machine for this.
const ENDS_IN_A_CONSTANT: &str = r#"
const C: (Guard, usize) = (Guard("constant"), 1);
BEFORE
fn f(n: usize) -> usize {
    if n == 0 { return 0; }
    let _local = Guard("local");
    let below = f(n - 1);
    1 + { C.1 + below }
}
AFTER
fn main() { f(2); }
"#;

const HAS_A_LET_IN_A_GUARD: &str = r#"
BEFORE
fn f(n: usize) -> usize {
    print!("{n} ");
    match n {
        1 if let 5 = Guard("tried").0.len() => f(0) + 1,
        2.. if let Some(bound) = Some(Guard("bound")) => f(n - 1) + bound.0.len(),
        _ => 0,
    }
}
AFTER
fn main() { print!("{}", f(3)); }
"#;

const HAS_A_TAIL: &str = r#"
macro_rules! length { () => { Guard("temporary").0.len() }; }
const MADE: Guard = Guard("constant");
const TEXT: &str = "text";
const C: Guard = Guard("letter");
const lower: Guard = Guard("lower");
const INSIDE: (Guard, usize) = (Guard("inside"), 1);
static STAYS: (Guard, usize) = (Guard("static"), 1);
struct Unit;
impl Drop for Unit { fn drop(&mut self) {} }
impl Guard { const OWN: Guard = Guard("associated"); fn len(&self) -> usize { 1 } }
cps::cps! {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let _local = LOCAL;
        f(n - 1);
        TAIL
    }
}
fn main() { f(2); }
"#;

fn output(program: &str, edition: &str, before: &str, after: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("program.rs");
    std::fs::write(
        &source,
        GUARD.to_owned() + &program.replace("BEFORE", before).replace("AFTER", after),
    )
    .unwrap();
    let compiled = support::rustc(&source, edition).output().unwrap();
    assert_eq!(
        (compiled.status.success(), String::from_utf8_lossy(&compiled.stderr).as_ref()),
        (true, "")
    );
    String::from_utf8(
        std::process::Command::new(source.with_extension("bin")).output().unwrap().stdout,
    )
    .unwrap()
}

const MACROS: [(&str, &str); 3] = [
    ("cps::cps! {", "}"),
    ("#[cps::stack_safe]", ""),
    ("#[cps::stack_safe(engine = \"pinned\")]", ""),
];

fn assert_follows_the_edition(program: &str, macros: &[(&str, &str)]) {
    let outputs =
        |before, after| ["2021", "2024"].map(|edition| output(program, edition, before, after));
    let plain = outputs("", "");
    assert_ne!(plain[0], plain[1]);
    for &(before, after) in macros {
        assert_eq!(outputs(before, after), plain, "{before}");
    }
}

#[test]
fn each_edition_has_its_own_order() {
    assert_follows_the_edition(SCOPES, &MACROS);
}

#[test]
fn a_temporary_lent_by_a_tail_call_ends_as_the_edition_says() {
    // `cps!` cannot lend a temporary.
    assert_follows_the_edition(LENT_IN_THE_TAIL, &MACROS[1..]);
}

#[test]
fn a_label_in_a_closure_shadows_nothing() {
    assert_follows_the_edition(LABEL_IN_A_CLOSURE, &MACROS);
}

#[test]
fn the_body_of_a_closure_is_the_scope_of_its_temporaries() {
    assert_follows_the_edition(LEAVES_A_CLOSURE, &MACROS);
}

#[test]
fn the_value_of_an_exit_is_part_of_the_tail() {
    assert_follows_the_edition(LEAVES_IN_THE_TAIL, &MACROS);
    assert_follows_the_edition(
        RETURNS_WITHOUT_A_CALL,
        &[("#[cps::stack_safe(max_bytes = 1 << 20)]", "")],
    );
}

#[test]
fn an_assignment_in_the_tail_keeps_its_temporaries() {
    assert_follows_the_edition(ASSIGNS_IN_THE_TAIL, &MACROS);
}

#[test]
fn a_constant_in_the_tail_outlasts_the_variables() {
    assert_follows_the_edition(
        ENDS_IN_A_CONSTANT,
        &[("#[cps::stack_safe(max_bytes = 1 << 20)]", "")],
    );
}

#[test]
fn a_let_in_a_guard_lasts_through_its_arm() {
    let plain = output(HAS_A_LET_IN_A_GUARD, "2024", "", "");
    for (before, after) in MACROS {
        assert_eq!(output(HAS_A_LET_IN_A_GUARD, "2024", before, after), plain, "{before}");
    }
}

#[test]
fn a_hidden_temporary_in_the_tail_gets_a_warning_only_where_the_order_would_show() {
    let warns = |local: &str, tail: &str, edition: &str| {
        let folder = tempfile::tempdir().unwrap();
        let source = folder.path().join("program.rs");
        let program = HAS_A_TAIL.replace("LOCAL", local).replace("TAIL", tail);
        std::fs::write(&source, GUARD.to_owned() + &program).unwrap();
        let compiled = support::rustc(&source, edition).output().unwrap();
        assert!(compiled.status.success());
        String::from_utf8_lossy(&compiled.stderr).contains("cps: if this")
    };
    let (guard, text) = ("Guard(\"local\")", "n.to_string()");
    for tail in [
        "length!()",
        "MADE.len()",
        "C.len()",
        "lower.len()",
        "INSIDE.1",
        "1 + { let one = 1; MADE.len() + one }",
        "Guard::len(&Guard::OWN)",
        "size_of_val(&Unit)",
        "size_of_val(&[Unit, Unit])",
        "match MADE { _ => 1 }",
    ] {
        assert!(warns(guard, tail, "2021") && !warns(guard, tail, "2024"), "{tail}");
    }
    assert!(!warns(text, "length!()", "2021"));
    assert!(!warns(guard, "TEXT.len() + STAYS.1", "2021"));
    assert!(!warns("{ let owned = n.to_string(); Some(move || owned) }", "TEXT.len()", "2021"));
}

#[test]
#[cfg(feature = "segments")]
fn code_that_syn_cannot_parse_is_protected() {
    let program = r#"
        #![allow(bare_trait_objects, anonymous_parameters)]
        #![deny(deprecated)]
        #[cps::stack_safe(drop)]
        struct Link(Option<Box<Link>>, Option<Box<Fn(u8) -> u8 + Send>>);
        #[cps::stack_safe]
        trait Walk {
            fn walk(&self, n: u32, &Fn(u8) -> u8) -> u32 {
                let async: &Fn(u8) -> u8 = &|byte| byte;
                if n == 0 { 0 } else { self.walk(n - 1, async) + 1 }
            }
        }
        impl Walk for Link {}
        fn main() {
            let link = (0..1_000_000).fold(Link(None, None), |rest, _| Link(Some(Box::new(rest)), None));
            print!("{}", link.walk(1_000_000, &|byte| byte));
        }
    "#;
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("old.rs");
    std::fs::write(&source, program).unwrap();
    let built = support::rustc(&source, "2015").output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let output = std::process::Command::new(source.with_extension("bin")).output().unwrap();
    assert_eq!(output.stdout, b"1000000");
}
