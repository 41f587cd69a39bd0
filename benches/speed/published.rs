//! A published parser with its recursion marked, beside the unmarked crate and `recursive`. The
//! crate is `lexpr`, which is fetched and changed in a temporary folder.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

/// The functions of its parser that lie on a cycle.
const RECURSIVE: &[&str] = &[
    "next_value", "expect_value", "parse_list", "parse_vector", "next_datum", "expect_datum",
    "parse_list_meta", "parse_vector_meta",
];

const DRIVER: &str = r#"fn main() {
    let text = format!("({})", include_str!("input.scm").repeat(200));
    let time = |_| { let start = std::time::Instant::now(); let value = lexpr::from_str(&text).unwrap(); (start.elapsed(), value).0 };
    println!("{}", (0..300).map(time).min().unwrap().as_secs_f64());
}"#;

fn cargo(folder: &Path, arguments: &[&str]) -> String {
    let output = Command::new(env!("CARGO"))
        .args(arguments)
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", folder.join("target"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn lexpr() {
    let folder = tempfile::tempdir().unwrap();
    let (root, write) = (folder.path(), |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap()
    });
    let manifest = "[package]\nname = 'user'\nedition = '2024'\n[[bin]]\nname = 'user'\npath = \
        'main.rs'\n[dependencies]\n";
    write("Cargo.toml", &format!("{manifest}lexpr = '=0.2.7'"));
    write("main.rs", DRIVER);
    write("input.scm", include_str!("../programs/queens.scm"));
    cargo(root, &["vendor", "--respect-source-config", "fetched"]);
    let (own, parser) = ("fetched/lexpr/Cargo.toml", "fetched/lexpr/src/parse/mod.rs");
    let [dependencies, source] =
        [own, parser].map(|file| std::fs::read_to_string(root.join(file)).unwrap());
    write(
        own,
        &format!(
            "{dependencies}\n[dependencies.recursive]\nversion = \
                '0.1.1'\n[dependencies.cps-dsl]\npath = {:?}",
            crate::root()
        ),
    );
    write("Cargo.toml", &format!("{manifest}lexpr.path = 'fetched/lexpr'"));

    let [plain, ours, theirs] = ["", "#[cps::stack_safe]", "#[recursive::recursive]"].map(|mark| {
        let is_recursive =
            |line: &str| RECURSIVE.iter().any(|name| line.contains(&format!("fn {name}(")));
        let marked: String = source
            .lines()
            .map(|line| format!("{}{line}\n", if is_recursive(line) { mark } else { "" }))
            .collect();
        let rebuild = |_| {
            write(parser, &marked);
            let start = Instant::now();
            cargo(root, &["build", "--config=build.incremental=false", "--package=lexpr"]);
            start.elapsed().as_secs_f64()
        };
        [
            (0..5).map(rebuild).fold(f64::MAX, f64::min),
            cargo(root, &["run", "--release"]).trim().parse().unwrap(),
        ]
    });
    println!(
        "\n| lexpr 0.2.7 | unmarked | `#[stack_safe]`, as a share | `recursive`, as a share \
            |\n|---|---:|---:|---:|"
    );
    for (index, name) in ["debug rebuild", "parsing"].into_iter().enumerate() {
        println!(
            "| {name} | {:.1} ms | {:.2} | {:.2} |",
            plain[index] * 1e3,
            ours[index] / plain[index],
            theirs[index] / plain[index]
        );
    }
}
