//! `cps audit` on one crate, from the first finding to the cure.

use serde_json::Value;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;

/// The audits take turns in one `target`, so that the library is built once for all of them.
fn audit(folder: &Path, arguments: &[&str]) -> (Option<i32>, String, String) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let mut command = Command::new(env!("CARGO_BIN_EXE_cargo-cps"));
    command
        .args(["cps", "audit"])
        .arg(folder)
        .args(arguments)
        .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("audits"));
    let output = command.output().unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

/// The names of the members of each cycle that has `property`.
fn cycles(report: &str, property: &str, holds: bool) -> Vec<String> {
    let report: Value = serde_json::from_str(report).unwrap();
    let names = |cycle: &Value| {
        cycle["members"]
            .as_array()
            .unwrap()
            .iter()
            .map(|member| member["name"].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" + ")
    };
    report["cycles"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|cycle| cycle[property] == holds)
        .map(names)
        .collect()
}

#[test]
fn finds_accepts_and_cures() {
    let (folder, tests) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests"));
    let (root, library) = (folder.path(), tests.join("../.."));
    let (file, source) =
        (root.join("lib.rs"), include_str!("inputs/audited.rs").replace('\n', "\r\n"));
    let manifest = format!(
        "[package]\nname = 'app'\nedition = '2021'\n[lib]\npath = 'lib.rs'\n[dependencies]\ncps-dsl.path = {library:?}\n"
    );
    std::fs::write(root.join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(library.join("Cargo.lock"), root.join("Cargo.lock")).unwrap();
    std::fs::write(&file, &source).unwrap();

    let (status, report, errors) = audit(root, &["--json"]);
    assert_eq!(status, Some(1), "{errors}");
    assert_eq!(cycles(&report, "protected", true), ["app::marked"]);
    assert_eq!(
        cycles(&report, "possible", true),
        ["<app::Framed as app::Shape>::area", "app::last"]
    );
    assert_eq!(
        cycles(&report, "possible", false),
        [
            "app::even + app::other::odd",
            "<app::Expr as core::clone::Clone>::clone",
            "<app::Expr as core::fmt::Debug>::fmt",
            "drop of app::Expr",
            "<app::Expr as core::fmt::Display>::fmt",
            "drop of app::List",
            "app::marked",
        ]
    );

    // The sample is a baseline of version 1. Every later release must read it.
    let baseline = tests.join("inputs/baseline-version-1.json").display().to_string();
    std::fs::write(&file, format!("\n\n{source}")).unwrap();
    assert_eq!(audit(root, &["--baseline", &baseline]).0, Some(0));
    std::fs::write(&file, format!("{source}pub fn new(n: u8) {{ if n > 0 {{ new(n - 1) }} }}"))
        .unwrap();
    let (status, report, _) = audit(root, &["--baseline", &baseline]);
    assert!(
        status == Some(1)
            && report.contains("warning: unprotected recursion in `app::new`")
            && report.contains("overflows by depth"),
        "{report}"
    );

    std::fs::write(&file, &source).unwrap();
    let (status, _, errors) = audit(root, &["--fix"]);
    assert!(status == Some(2) && errors.contains("--allow-no-vcs"));
    let (_, report, errors) = audit(root, &["--fix", "--breaking", "--allow-no-vcs", "--json"]);
    assert!(errors.contains("Took back `#[cps::stack_safe(drop)]` on `List`"), "{errors}");
    assert_eq!(cycles(&report, "protected", false), ["drop of app::List"]);
    let fixed = std::fs::read_to_string(&file).unwrap();
    let unmarked = |text: &str| {
        text.split_inclusive('\n').filter(|line| !line.contains("stack_safe")).collect::<String>()
    };
    assert_eq!((unmarked(&fixed), fixed.matches("stack_safe").count()), (unmarked(&source), 6));
    assert_eq!(fixed.matches('\n').count(), fixed.matches("\r\n").count());
    audit(root, &["--fix", "--breaking", "--allow-no-vcs"]);
    assert_eq!(std::fs::read_to_string(&file).unwrap(), fixed);

    std::fs::write(&file, "fn broken() -> u8 {}").unwrap();
    let (status, _, errors) = audit(root, &[]);
    assert!(status == Some(2) && errors.contains("mismatched types"));
}

#[test]
fn a_workspace_of_libraries_shows_what_its_users_could_build() {
    let folder = tempfile::tempdir().unwrap();
    let package = |name: &str| format!("[package]\nname = '{name}'\nedition = '2021'\n");
    let shapes = "pub trait Shape { fn area(&self) -> u64; }
        pub struct Framed(pub Box<dyn Shape>);
        impl Shape for Framed { fn area(&self) -> u64 { self.0.area() + 1 } }
        #[derive(Hash)] pub struct Link<'a>(pub Option<Shared<Link<'a>>>, pub &'a u8);
        #[derive(Hash)] pub struct Shared<T>(pub std::mem::ManuallyDrop<Box<T>>);
        #[cfg(test)] fn only_in_tests(n: u8) { if n > 0 { only_in_tests(n - 1) } }";
    for (name, text) in [
        ("Cargo.toml", "[workspace]\nmembers = ['shapes', 'lists']\nresolver = '2'"),
        ("shapes/Cargo.toml", &package("shapes")),
        ("shapes/src/lib.rs", shapes),
        ("lists/Cargo.toml", &package("lists")),
        ("lists/src/lib.rs", "mod odd; pub fn even<T>(all: &[T]) -> bool { odd::odd(&all[1..]) }"),
        ("lists/src/odd.rs", "use crate::even; pub fn odd<T>(all: &[T]) -> bool { even(all) }"),
    ] {
        let file = folder.path().join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, text).unwrap();
    }
    let found = |arguments: &[&str], is_possible| {
        let report = audit(folder.path(), &[arguments, &["--json"]].concat()).1;
        cycles(&report, "possible", is_possible)
    };
    let shapes = [
        "drop of shapes::Framed",
        "<shapes::Framed as shapes::Shape>::area",
        "derives of shapes::Link",
    ];
    assert_eq!(found(&[], true), [&["lists::even + lists::odd::odd"], &shapes[..]].concat());
    assert_eq!(found(&["-p", "shapes"], true), shapes);
    assert_eq!(found(&["--all-targets"], false), ["shapes::only_in_tests"]);
}

/// A library with `dependency` in its manifest, which `{root}` may name this checkout in.
fn library(source: &str, dependency: &str) -> tempfile::TempDir {
    let (folder, root) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    let dependency = dependency.replace("{root}", &root.display().to_string());
    let manifest =
        format!("[package]\nname = 'app'\nedition = '2021'\nrust-version = '1.70'\n{dependency}\n");
    std::fs::create_dir(folder.path().join("src")).unwrap();
    std::fs::write(folder.path().join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(root.join("Cargo.lock"), folder.path().join("Cargo.lock")).unwrap();
    std::fs::write(folder.path().join("src/lib.rs"), source).unwrap();
    folder
}

/// The status of each cycle, after the name of its first member.
fn statuses(report: &str) -> Vec<String> {
    let report: Value = serde_json::from_str(report).unwrap();
    let status = |cycle: &Value| {
        format!(
            "{}: {}",
            cycle["members"][0]["name"].as_str().unwrap(),
            cycle["status"].as_str().unwrap()
        )
    };
    let mut all: Vec<String> = report["cycles"].as_array().unwrap().iter().map(status).collect();
    all.dedup();
    all
}

#[test]
fn a_patch_release_keeps_the_interface_and_says_what_is_left() {
    let manifest = "[dependencies]\ncps-guard = { path = '{root}/cps-guard', optional = true }\n\
        [features]\ndeep = ['dep:cps-guard']\nextra = []";
    let folder = library(include_str!("inputs/released.rs"), manifest);
    let (status, report, errors) = audit(folder.path(), &["--fix", "--allow-no-vcs", "--json"]);
    assert_eq!(status, Some(1), "{errors}");
    insta::assert_snapshot!("statuses", statuses(&report).join("\n"));
    insta::assert_snapshot!(
        "fixed",
        std::fs::read_to_string(folder.path().join("src/lib.rs")).unwrap()
    );
    assert!(
        errors.contains("on `Peeled`, which breaks the build with `--all-features`"),
        "{errors}"
    );

    std::fs::write(folder.path().join("src/main.rs"), include_str!("inputs/user.rs")).unwrap();
    let mut run = Command::new(env!("CARGO"));
    run.args(["run", "--quiet", "--features=deep", "--ignore-rust-version"]).current_dir(&folder);
    let used = run
        .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("patch"))
        .output()
        .unwrap();
    assert!(used.status.success(), "{}", String::from_utf8_lossy(&used.stderr));

    // Without the feature, the same marks protect nothing.
    let report = audit(folder.path(), &["--lib"]).1;
    assert!(report.contains("the mark on `list` does nothing in this build"), "{report}");
}

#[test]
fn limits_comments_and_formats_for_ci() {
    let source = "pub fn a(n: u8) -> Option<u8> { b(n).or(c(n)) }
        fn b(n: u8) -> Option<u8> { a(n) }
        fn c(n: u8) -> Option<u8> { a(n.checked_sub(1)?) }
        // cps-audit: accept it halves its input
        /// A doc comment may stand between.
        pub fn halve(n: u64) -> u64 { if n == 0 { 0 } else { halve(n / 2) + 1 } }";
    let folder = library(source, "");
    let (status, report, errors) =
        audit(folder.path(), &["--fix", "--allow-no-vcs", "--format=github"]);
    assert!(
        errors.contains("cargo add cps-guard --path") && errors.contains("from 1.70 to 1.85"),
        "{errors}"
    );
    let lines: Vec<&str> = report.lines().collect();
    assert!(
        status == Some(1)
            && lines[0].starts_with("::error file=src/lib.rs,line=1,title=cps audit::"),
        "{report}"
    );
    assert!(lines[0].contains(
        "%0Alimit: put `#[cps_guard::stack_safe(max_depth = 128, on_overflow = None)]` on `a`"
    ));
    assert_eq!(
        (lines[0].matches("limit:").count(), lines[1]),
        (1, "2 cycles: 1 open, 0 protected, 0 limited, 0 contained, 1 accepted")
    );
    let sarif: Value = serde_json::from_str(&audit(folder.path(), &["--format=sarif"]).1).unwrap();
    let results = sarif["runs"][0]["results"].as_array().unwrap();
    assert_eq!(
        (results.len(), &results[0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]),
        (1, &"src/lib.rs".into())
    );
}

#[test]
fn a_cycle_without_std_gets_one_mark_or_the_edit() {
    let source = "#![no_std]
        pub struct P;
        impl P {
            pub fn a(&self, n: u32) -> u32 { if n == 0 { 0 } else { self.b(n - 1) + 1 } }
            fn b(&self, n: u32) -> u32 { self.a(n) }
        }
        pub fn even(n: u32) -> bool { n == 0 || odd(n - 1) }
        fn odd(n: u32) -> bool { n != 0 && even(n - 1) }";
    let folder =
        library(source, "[dependencies]\ncps-dsl = { path = '{root}', default-features = false }");
    let (_, report, errors) = audit(folder.path(), &["--fix", "--allow-no-vcs", "--json"]);
    assert_eq!(cycles(&report, "protected", false), ["app::even + app::odd"], "{errors}");
    let report: Value = serde_json::from_str(&report).unwrap();
    let edit = report["cycles"]
        .as_array()
        .unwrap()
        .iter()
        .find_map(|cycle| cycle["edit"].as_str())
        .unwrap();
    let (places, text) = edit.split_once('\n').unwrap();
    assert_eq!(places, "in src/lib.rs, replace line 8 and line 9 with:");
    let file = folder.path().join("src/lib.rs");
    let kept: Vec<String> =
        std::fs::read_to_string(&file).unwrap().lines().take(7).map(str::to_owned).collect();
    std::fs::write(&file, kept.join("\n") + "\n" + text).unwrap();
    assert_eq!(audit(folder.path(), &[]).0, Some(0));
}

#[test]
fn a_crate_of_the_first_edition_gets_marks() {
    let source = "//! Old syntax.
        pub trait Visit { fn visit(&self, &Fn(u8)); }
        pub fn depth(n: u8, each: &Fn(u8)) -> Result<u8, ()> { each(n); Ok(try!(depth(n - 1, each)) + 1) }";
    let folder = library(source, "");
    let manifest = folder.path().join("Cargo.toml");
    std::fs::write(&manifest, std::fs::read_to_string(&manifest).unwrap().replace("2021", "2015"))
        .unwrap();
    let report = audit(folder.path(), &[]).1;
    assert!(
        report.contains("put `#[cps_guard::stack_safe]` on `depth` at src/lib.rs:3"),
        "{report}"
    );
}

#[test]
fn nothing_is_called_safe_that_is_not_and_nothing_else_is_reported() {
    let folder = library(
        include_str!("inputs/subtle.rs"),
        "[dependencies]\ncps-guard = { path = '{root}/cps-guard' }",
    );
    let (_, report, errors) = audit(folder.path(), &["--json"]);
    assert!(!report.is_empty(), "{errors}");
    insta::assert_snapshot!("subtle", statuses(&report).join("\n"));
}
