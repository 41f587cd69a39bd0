//! What a clean build costs, and how the time to build grows with the size of a cycle and of a
//! body.

use crate::support::rustc;
use std::time::Instant;

fn cycle(functions: usize) -> String {
    let function = |index: usize| {
        let next = (index + 1) % functions;
        format!(
            "pub fn f{index}(n: u64, log: &mut Vec<u64>) -> u64 {{ if n == 0 {{ return 1; }} \
             log.push(n); f{next}(n - 1, log) + n }}"
        )
    };
    (0..functions).map(function).collect()
}

fn body(calls: usize) -> String {
    let statements: String = (0..calls)
        .map(|index| format!("if n % 7 != {index} {{ total += f0(n - 1, log); }}"))
        .collect();
    format!(
        "pub fn f0(n: u64, log: &mut Vec<u64>) -> u64 {{ if n == 0 {{ return 1; }} let mut total = \
         0; {statements} log.push(n); total }}"
    )
}

fn seconds(functions: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("big.rs");
    std::fs::write(
        &source,
        format!("cps::cps! {{ {functions} }} fn main() {{ f0(0, &mut vec![]); }}"),
    )
    .unwrap();
    let (mut command, start) = (rustc(&source, "2024"), Instant::now());
    assert!(command.status().unwrap().success());
    start.elapsed().as_secs_f64()
}

/// The best of three clean debug builds of a crate with one marked function, after its sources have
/// been fetched.
fn clean_build(dependency: &str, attribute: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let manifest = "[package]\nname = 'user'\nedition = '2024'\n[[bin]]\nname = 'user'\npath = \
        'main.rs'\n[dependencies]\n";
    let code =
        "fn sum(n: u64) -> u64 { if n == 0 { 0 } else { n + sum(n - 1) } } fn main() { sum(9); }";
    std::fs::write(folder.path().join("Cargo.toml"), format!("{manifest}{dependency}")).unwrap();
    std::fs::write(
        folder.path().join("main.rs"),
        format!("#![allow(warnings)] #[{attribute}] {code}"),
    )
    .unwrap();
    let cargo = |command: &str| {
        let (mut cargo, start) = (std::process::Command::new(env!("CARGO")), Instant::now());
        cargo
            .args([command, "--quiet"])
            .current_dir(&folder)
            .env("CARGO_TARGET_DIR", folder.path().join("target"));
        // Cargo builds a dependency incrementally only if it is given by its path.
        assert!(cargo.env("CARGO_INCREMENTAL", "0").status().unwrap().success());
        start.elapsed().as_secs_f64()
    };
    cargo("fetch");
    let build = |_| {
        cargo("clean");
        cargo("build")
    };
    (0..3).map(build).fold(f64::MAX, f64::min)
}

pub fn beside_recursive() {
    let ours =
        clean_build(&format!("cps-dsl.path = {:?}", env!("CARGO_MANIFEST_DIR")), "cps::stack_safe");
    let theirs = clean_build("recursive = '0.1.1'", "recursive::recursive");
    println!("\n| Clean debug build | `cps` | `recursive` | ratio |\n|---|---:|---:|---:|");
    println!("| one marked function | {ours:.1} s | {theirs:.1} s | {:.2} |", ours / theirs);
}

pub fn growth() {
    println!("\n| Debug build | small | ten times as large | ratio |\n|---|---:|---:|---:|");
    for (name, small, large) in [
        ("15 and 150 functions in a cycle", cycle(15), cycle(150)),
        ("20 and 200 calls in a body", body(20), body(200)),
    ] {
        let (small, large) = (seconds(&small).min(seconds(&small)), seconds(&large));
        println!("| {name} | {small:.2} s | {large:.2} s | {:.1} |", large / small);
    }
}
