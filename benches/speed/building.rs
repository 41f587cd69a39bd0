//! What a clean build costs, and how the time to build grows with the size of a cycle and of a
//! body.

use crate::support::rustc;
use std::time::Instant;

/// A cycle of `functions`, each of which makes `calls` recursive calls.
fn cycle(functions: usize, calls: usize) -> String {
    let function = |index: usize| {
        let next = (index + 1) % functions;
        let line =
            format!("t += if t % 7 == 1 {{ f{next}(n - 1, log) }} else {{ 1 }}; log.push(t);");
        format!(
            "pub fn f{index}(n: u64, log: &mut Vec<u64>) -> u64 {{ if n == 0 {{ return 1; }} let \
                mut t = 0; {} t }}",
            line.repeat(calls)
        )
    };
    (0..functions).map(function).collect()
}

/// The seconds and the megabytes that rustc takes, under a cap on both. The memory is read from
/// Linux.
fn cost(items: &str) -> [f64; 2] {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("big.rs");
    std::fs::write(&source, format!("{items} fn main() {{ m::f0(0, &mut vec![]); }}")).unwrap();
    let (mut command, start) = (rustc(&source, "2024"), Instant::now());
    let (mut child, mut megabytes) = (command.spawn().unwrap(), f64::NAN);
    while child.try_wait().unwrap().is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1);
        megabytes = peak.map_or(megabytes, |kibibytes| kibibytes.parse::<f64>().unwrap() / 1024.0);
        if megabytes > 4096.0 || start.elapsed().as_secs() > 60 {
            child.kill().unwrap();
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success(), "the build failed, or passed its cap");
    [start.elapsed().as_secs_f64(), megabytes]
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
    println!(
        "\n| Debug build | small | ten times as large | time | memory |\n|---|---:|---:|---:|---:|"
    );
    type Wrap = fn(String) -> String;
    let forms: [(&str, Wrap); 2] = [
        ("`cps!`", |functions| format!("mod m {{ cps::cps! {{ {functions} }} }}")),
        ("attribute", |functions| format!("#[cps::stack_safe] mod m {{ {functions} }}")),
    ];
    for (form, wrap) in forms {
        for (name, sizes) in [
            ("15 and 150 functions in a cycle", [cycle(15, 3), cycle(150, 3)]),
            ("20 and 200 calls in a body", [cycle(1, 20), cycle(1, 200)]),
        ] {
            let [[small, little], [large, much]] = sizes.map(|functions| cost(&wrap(functions)));
            println!(
                "| {form}, {name} | {small:.2} s | {large:.2} s | {:.1} | {:.1} |",
                large / small,
                much / little
            );
        }
    }
}
