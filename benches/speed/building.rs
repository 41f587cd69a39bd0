//! What a clean build costs, and how the time to build grows with the size of a cycle and of a
//! body.

use crate::support::rustc;
use std::collections::BTreeSet;
use std::path::Path;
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

/// A crate with one marked function, whose sources have been fetched.
struct User(tempfile::TempDir);

impl User {
    fn new(dependency: &str, attribute: &str) -> User {
        let user = User(tempfile::tempdir().unwrap());
        let manifest = "[package]\nname = 'user'\nedition = '2024'\n[[bin]]\nname = 'user'\npath = \
            'main.rs'\n[dependencies]\n";
        let code = "fn sum(n: u64) -> u64 { if n == 0 { 0 } else { n + sum(n - 1) } } fn main() { sum(9); }";
        std::fs::write(user.0.path().join("Cargo.toml"), format!("{manifest}{dependency}"))
            .unwrap();
        std::fs::write(
            user.0.path().join("main.rs"),
            format!("#![allow(warnings)] #[{attribute}] {code}"),
        )
        .unwrap();
        user.cargo(&["fetch"]);
        user
    }

    fn cargo(&self, arguments: &[&str]) -> String {
        let mut cargo = std::process::Command::new(env!("CARGO"));
        cargo
            .args(arguments)
            .current_dir(&self.0)
            .env("CARGO_TARGET_DIR", self.0.path().join("target"));
        // Cargo builds a dependency incrementally only if it is given by its path.
        let output = cargo.env("CARGO_INCREMENTAL", "0").output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn seconds_to_build(&self) -> f64 {
        self.cargo(&["clean"]);
        let start = Instant::now();
        self.cargo(&["build"]);
        start.elapsed().as_secs_f64()
    }

    /// The crates that it builds, and the lines in the sources of those called `macros`.
    fn size(&self, macros: &[&str]) -> (usize, usize) {
        let built = self.cargo(&["build", "--message-format=json"]);
        let (mut crates, mut lines) = (BTreeSet::new(), 0);
        for message in
            serde_json::Deserializer::from_str(&built).into_iter::<serde_json::Value>().flatten()
        {
            crates.extend(message["package_id"].as_str().map(str::to_owned));
            if macros.iter().any(|name| message["target"]["name"] == *name) {
                lines += lines_in(
                    Path::new(message["target"]["src_path"].as_str().unwrap()).parent().unwrap(),
                );
            }
        }
        (crates.len() - 1, lines)
    }
}

/// The folders that are left out are only built for other features or for tests.
fn lines_in(path: &Path) -> usize {
    match std::fs::read_dir(path) {
        Ok(_) if ["calculus", "inspect", "tests"].iter().any(|name| path.ends_with(name)) => 0,
        Ok(entries) => entries.map(|entry| lines_in(&entry.unwrap().path())).sum(),
        Err(_) => std::fs::read_to_string(path).unwrap().lines().count(),
    }
}

pub fn beside_recursive() {
    let root = crate::root();
    let packages: [(&str, String, &str, &[&str]); 3] = [
        ("recursive", "'0.1.1'".to_owned(), "recursive::recursive", &["recursive_proc_macro_impl"]),
        (
            "cps-guard",
            format!("{{ path = {:?} }}", root.join("cps-guard")),
            "cps_guard::stack_safe",
            &["cps_guard_compiler", "cps_guard_macros"],
        ),
        (
            "cps-dsl",
            format!("{{ path = {root:?} }}"),
            "cps::stack_safe",
            &["cps_guard_compiler", "cps_compiler", "cps_macros"],
        ),
    ];
    let users = packages
        .each_ref()
        .map(|(name, source, attribute, _)| User::new(&format!("{name} = {source}"), attribute));
    let mut best = [f64::MAX; 3];
    for _ in 0..5 {
        best.iter_mut()
            .zip(&users)
            .for_each(|(best, user)| *best = best.min(user.seconds_to_build()));
    }
    println!(
        "\n| One marked function | clean debug build | of `recursive` | crates | lines of macro code |"
    );
    println!("|---|---:|---:|---:|---:|");
    for (((name, .., macros), user), seconds) in packages.iter().zip(&users).zip(best) {
        let (crates, lines) = user.size(macros);
        println!("| `{name}` | {seconds:.1} s | {:.2} | {crates} | {lines} |", seconds / best[0]);
    }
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

/// A debug build of one interpreter: plain, as a loop, as a machine that pauses, and as one that is
/// saved and restored.
pub fn saved_interpreter() {
    let called = "call(program, world, 0, Vec::new())";
    let restored = "let saved = postcard::to_allocvec(&start(program, world, 0, Vec::new())).unwrap();
        cps::Machine::run(again(&mut postcard::Deserializer::from_bytes(&saved), program, world).unwrap())";
    let forms = [
        ("Plain", "$($all)*", called),
        ("In `cps!`", "cps::cps! { $($all)* }", called),
        (
            "With `machine`",
            "cps::cps! { #[cps(machine = start)] $($all)* }",
            "cps::Machine::run(start(program, world, 0, Vec::new()))",
        ),
        (
            "With `restore`",
            "cps::cps! { #[cps(machine = start, restore = again)] $($all)* }",
            restored,
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    let mut best = [f64::MAX; 4];
    for (index, (_, wrapped, run)) in forms.iter().enumerate().cycle().take(5 * forms.len()) {
        let source = folder.path().join("interpreter.rs");
        let code = format!(
            "#![allow(dead_code)] macro_rules! recursive {{ ($($all:tt)*) => {{ {wrapped} }} }}
            fn run(program: &Program, world: &mut World) -> Result<Value, String> {{ {run} }} {}",
            include_str!("../programs/interpreter.rs")
        );
        std::fs::write(&source, code).unwrap();
        let (mut rustc, start) = (rustc(&source, "2024"), Instant::now());
        assert!(rustc.arg("-g").status().unwrap().success());
        best[index] = best[index].min(start.elapsed().as_secs_f64());
    }
    println!("\n| An interpreter of 200 lines | debug build | of the plain one |\n|---|---:|---:|");
    for ((name, ..), seconds) in forms.into_iter().zip(best) {
        println!("| {name} | {seconds:.2} s | {:.1} |", seconds / best[0]);
    }
}
