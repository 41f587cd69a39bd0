//! Temporaries follow the edition of the code around the macro.

mod support;

const PROGRAM: &str = r#"
struct Guard(&'static str);
impl Guard { fn get(&self) -> Option<u32> { None } }
impl Drop for Guard { fn drop(&mut self) { print!("{} ", self.0); } }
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

fn output(edition: &str, before: &str, after: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("program.rs");
    std::fs::write(&source, PROGRAM.replace("BEFORE", before).replace("AFTER", after)).unwrap();
    assert!(support::rustc(&source, edition).status().unwrap().success());
    String::from_utf8(std::process::Command::new(source.with_extension("bin")).output().unwrap().stdout).unwrap()
}

#[test]
fn each_edition_has_its_own_order() {
    let plain = ["2021", "2024"].map(|edition| output(edition, "", ""));
    assert_ne!(plain[0], plain[1]);
    for (before, after) in
        [("cps::cps! {", "}"), ("#[cps::stack_safe]", ""), ("#[cps::stack_safe(engine = \"pinned\")]", "")]
    {
        assert_eq!(["2021", "2024"].map(|edition| output(edition, before, after)), plain, "{before}");
    }
}
