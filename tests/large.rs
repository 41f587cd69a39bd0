//! Cycles and bodies of the size that a real parser has.

mod support;

/// The same cycle in every form, beside its plain twin.
fn agrees(functions: usize, calls: usize, forms: &[&str]) {
    let function = |index: usize| {
        let next = (index + 1) % functions;
        let line = format!(
            "t += if t % 7 == 1 {{ f{next}(n - 1, log) % 5 + 1 }} else {{ 1 }}; log.push(t);"
        );
        format!(
            "pub fn f{index}(n: u64, log: &mut Vec<u64>) -> u64 {{ if n == 0 {{ return 1; }} let mut t = 0; {} t }}",
            line.repeat(calls)
        )
    };
    let items: String = (0..functions).map(function).collect();
    let depth = if calls > 3 { 2 } else { 20_000 };
    let run = |module: &str| {
        format!("{{ let mut log = vec![]; ({module}::f0({depth}, &mut log), log) }}")
    };
    let (mut modules, mut checks) = (format!("mod plain {{ {items} }}"), String::new());
    for (index, form) in forms.iter().enumerate() {
        modules += &match *form {
            "cps" => format!("mod m{index} {{ cps::cps! {{ {items} }} }}"),
            attribute => format!("#[cps::{attribute}] mod m{index} {{ {items} }}"),
        };
        checks += &format!("assert!({} == {});", run("plain"), run(&format!("m{index}")));
    }
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("large.rs");
    std::fs::write(&source, format!("{modules} fn main() {{ {checks} }}")).unwrap();
    assert!(support::rustc(&source, "2024").status().unwrap().success());
    assert!(std::process::Command::new(source.with_extension("bin")).status().unwrap().success());
}

#[test]
fn a_cycle_of_150_functions() {
    agrees(
        150,
        3,
        &[
            "cps",
            "stack_safe",
            "rt::stack_safe_without_segments",
            "stack_safe(engine = \"pinned\")",
        ],
    );
}

#[test]
fn a_body_with_200_calls() {
    agrees(1, 200, &["cps", "stack_safe", "rt::stack_safe_without_segments"]);
}
