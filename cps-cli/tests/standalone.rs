//! `cps expand --standalone` as a maintainer uses it.

mod support;

use support::{Ran, build_and_run, cps_in, run_in};
use tempfile::TempDir;

const KINDS: &str = include_str!("inputs/kinds.rs");

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, text) in files {
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

fn expanded(source: &str, options: &str) -> Ran {
    cps_in(folder_with(&[("a.rs", source)]).path(), &format!("expand {options} a.rs"))
}

fn assert_refused(ran: &Ran, words: &[&str]) {
    assert!(ran.status != 0 && ran.output.is_empty(), "{}", ran.output);
    words.iter().for_each(|word| assert!(ran.errors.contains(word), "{word}: {}", ran.errors));
}

fn assert_is_clean(code: &str, flags: &str) {
    let folder = folder_with(&[("a.rs", code)]);
    let flags = format!("--edition=2024 --emit=metadata -Dwarnings {flags} a.rs");
    run_in(folder.path(), "clippy-driver", &flags).succeeded();
    run_in(folder.path(), "rustfmt", "--edition=2024 --check a.rs").succeeded();
}

#[test]
fn the_code_is_clean_and_does_what_the_recursion_does() {
    let ran = expanded(KINDS, "--standalone");
    assert_eq!(ran.errors.lines().count(), 1, "{}", ran.errors);
    assert!(ran.errors.contains("not run in a cargo project"));
    let code = ran.succeeded();
    let plain = KINDS.replace("cps::cps! {\n", "").replace("\n}\n\nfn main", "\n\nfn main");
    assert_eq!(build_and_run(&code), build_and_run(&plain));
    assert_is_clean(&code, "");
    insta::assert_snapshot!(
        "kinds",
        code[code.find("impl Rope").unwrap()..code.find("fn main").unwrap()]
    );
}

#[test]
fn the_stage_of_continuations_compiles_and_drops_as_the_source_does() {
    let functions = "fn walk(n: u32, log: &mut Vec<u32>) -> Result<u32, u32> {
        let _guard = Guard(n);
        let mut total = 0;
        for round in 0..n {
            let _round = Guard(10 + round);
            total += if round % 2 == 0 { walk(round, log)? } else { 1 };
            log.push(total);
        }
        Ok(total + 1)
    }";
    let guard =
        "struct Guard(u32); impl Drop for Guard { fn drop(&mut self) { print!(\"{} \", self.0) } }";
    let in_cps = expanded(&format!("{guard} cps! {{ {functions} }}"), "--stage cps").succeeded();
    assert!(
        !in_cps.contains('?') && in_cps.contains("join(") && in_cps.contains("repeat("),
        "{in_cps}"
    );
    let show = "print!(\"{result:?} {log:?}\")";
    let given = format!("fn main() {{ walk(4, &mut vec![], Box::new(|result, log| {show})) }}");
    let plain = format!("fn main() {{ let log = &mut vec![]; let result = walk(4, log); {show} }}");
    assert_eq!(
        build_and_run(&format!("{guard}{in_cps}{given}")),
        build_and_run(&format!("{guard}{functions}{plain}"))
    );
}

#[test]
fn it_needs_no_std_and_no_import_of_vec() {
    let source = "#![no_std]\n\n#[cps::stack_safe]\npub fn sum(numbers: &[u8]) -> u32 {\n    \
        numbers.split_first().map_or(0, |(first, rest)| u32::from(*first) + sum(rest))\n}\n";
    let code = expanded(source, "--standalone").succeeded();
    assert!(code.contains("extern crate alloc;") && !code.contains("Drop"), "{code}");
    assert_is_clean(&code, "--crate-type=lib");
}

#[test]
fn each_configuration_gets_its_own_form() {
    let source = "pub fn f(n: u32) -> u32 {\n if n == 0 { return 0 }\n #[cfg(unix)] let n = n.min(3);\n 1 + f(n - 1) }\n";
    let code = expanded(source, "--standalone --function f").succeeded();
    assert!(
        code.contains("#[cfg(unix)]\npub fn f") && code.contains("#[cfg(not(unix))]\npub fn f"),
        "{code}"
    );
    let depth = build_and_run(&format!("{code} fn main() {{ print!(\"{{}}\", f(9)) }}"));
    assert_eq!(depth, if cfg!(unix) { "3" } else { "9" });
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let sum = "fn f(n: u32) -> u32 { if n == 0 { 0 } else { n + f(n - 1) } }";
    let cases = [
        (format!("cps! {{ #[cps(max_depth = 9)] {sum} }}"), "", "`max_depth` needs the runtime"),
        (format!("#[stack_safe(engine = \"pinned\")] {sum}"), "", "`engine` needs the runtime"),
        (format!("#[stack_safe(stack)] {sum}"), "", "`stack` needs the runtime"),
        ("cps! { fn f() { raise!(1); f() } }".into(), "", "`raise!` needs the runtime"),
        ("cps! { async fn f() { f().await } }".into(), "", "`async fn`"),
        (format!("fn g() -> u32 {{ cps! {{ {sum} f(3) }} }}"), "", "the inline form"),
        (format!("struct A(cps::Deep<A>); cps! {{ {sum} }}"), "", "this needs the crate"),
        ("#[stack_safe] fn f(g: &dyn Fn()) { g() }".into(), "", "no function that is seen"),
        ("cps! { impl T { fn f(&self) -> u8 { 1 + self.0.f() } } }".into(), "", "only the types"),
        ("cps! { fn f() -> u8 { other::bail!(); 1 + f() } }".into(), "", "may hide a `return`"),
        ("cps! { fn f() -> u32 { line!() + f() } }".into(), "", "a place in the source"),
        (sum.into(), "", "`--function NAME`"),
        (sum.into(), "--function g", "no function `g`"),
        ("fn f() {}".into(), "--function f", "does not call itself"),
        (format!("mod a {{ {sum} }} mod b {{ {sum} }}"), "--function f", "may mean"),
    ];
    for (source, options, words) in cases {
        assert_refused(&expanded(&source, &format!("--standalone {options}")), &[words]);
    }
}

#[test]
fn the_ends_of_blocks_keep_their_temporaries_in_edition_2021() {
    let source = "struct G(u32);
        impl Drop for G { fn drop(&mut self) { print!(\"{} \", self.0) } }
        impl G { fn id(&self) -> Option<u32> { Some(self.0) } }
        fn f(n: u32) -> u32 {
            if n == 0 { let _local = G(1); return G(2).id().unwrap() }
            { let _local = G(3); G(4).0 = n };
            { let _local = G(5); if let Some(9) = G(6).id() { print!(\"nine\") }; };
            _ = G(f(G(7).0 + n - 8));
            if f(0) == 2 { let _local = G(8); return G(9).id().unwrap() }
            n
        }
        fn main() { f(2); }";
    let code = expanded(source, "--standalone --edition 2021 --function f").succeeded();
    let printed = |code: &str| {
        let folder = folder_with(&[("a.rs", code)]);
        run_in(folder.path(), "rustc", "--edition=2021 a.rs").succeeded();
        run_in(folder.path(), folder.path().join("a").to_str().unwrap(), "").succeeded()
    };
    assert_eq!(printed(&code), printed(source), "{code}");
}

#[test]
fn what_the_function_had_stays_where_it_was() {
    let source = "pub struct List(pub Vec<List>);

impl List {
    pub fn count(&self, text: &str) -> usize {
        //! Counts the lists.
        // SAFETY: It is a reference.
        let this = unsafe { std::ptr::read(&self) };
        this.0.first().map_or(0, |first| first.count(text)) + letters(text)
    }
}

fn letters(text: &str) -> usize {
    text.chars().count()
}
";
    let code = expanded(source, "--standalone --function count").succeeded();
    assert!(code.ends_with(&source[source.find("fn letters").unwrap()..]), "{code}");
    assert!(code.contains("//! Counts the lists.") && code.contains("// SAFETY"), "{code}");
    assert_eq!(code.matches("unsafe").count(), 1, "{code}");
    assert!(code.contains("unsafe { std::ptr::read(&"), "{code}");
    assert_is_clean(&code, "--crate-type=lib");
}

#[test]
fn a_file_that_does_not_compile_is_converted_with_a_note() {
    let ran = expanded("cps! { fn f(t: &Unknown) -> u8 { 1 + f(t.next()) } }", "--standalone");
    assert!(ran.errors.contains("were not run, since") && ran.output.contains("stack.pop()"));
}

const BEFORE: &str = "\u{feff}//! Trees.\r\nuse  crate::Loud;\r\n\r\npub struct Tree { pub kids: Vec<Tree> }\r\n\r\n\
    impl Tree {\r\n    /// The number of  nodes.\r\n    #[must_use]\r\n    ";
const SIZE: &str = "pub fn size(&self) -> usize {\r\n        // One for this node.\r\n        \
    1 + self.kids.iter().map(|kid| kid.size()).sum::<usize>()\r\n    }";
const AFTER: &str = " // é\r\n  pub fn  other(&self) {}\r\n}\r\n\r\n\
    pub fn late(loud: &Loud, n: u32) -> u32 { if n == 0 { 0 } else { loud.wrapping_add(late(loud, n - 1)) } }\r\n";

#[test]
fn in_a_project_it_checks_first_and_changes_only_the_function() {
    let source = [BEFORE, SIZE, AFTER].concat();
    let root = "pub mod tree; pub struct Loud(pub u32);
        impl std::ops::Deref for Loud { type Target = u32; fn deref(&self) -> &u32 { println!(); &self.0 } }";
    let manifest = "[package]\nname = \"app\"\nedition = \"2021\"\n[workspace]\n";
    let folder =
        folder_with(&[("Cargo.toml", manifest), ("src/lib.rs", root), ("src/tree.rs", &source)]);
    let (folder, file) = (folder.path(), folder.path().join("src/tree.rs"));
    let rewrite = |options: &str| {
        cps_in(folder, &format!("expand --standalone --in-place src/tree.rs {options}"))
    };

    assert_refused(&rewrite("--function size"), &["not under git", "--allow-no-vcs"]);
    run_in(folder, "git", "init --quiet").succeeded();
    assert_refused(&rewrite("--function size"), &["uncommitted changes", "--allow-dirty"]);
    run_in(folder, "git", "add src Cargo.toml").succeeded();
    run_in(folder, "git", "-c user.name=test -c user.email=test@example.org commit -qm start")
        .succeeded();
    assert_refused(&rewrite("--function late"), &["`Deref` or `Index`", "src/tree.rs:16:66"]);
    assert_eq!(std::fs::read_to_string(&file).unwrap(), source);

    let ran = rewrite("--function Tree::size");
    assert_eq!((ran.status, ran.output + &ran.errors), (0, String::new()));
    let written = std::fs::read_to_string(&file).unwrap();
    let size =
        written.strip_prefix(BEFORE).and_then(|rest| rest.strip_suffix(AFTER)).expect(&written);
    assert!(size.contains("stack.pop()") && size.contains("// One for this node.\r\n"), "{size}");
    assert!(!size.replace("\r\n", "").contains('\n'));
    let main = "fn main() {
        let tree = (0..1_000_000).fold(app::tree::Tree { kids: vec![] }, |kid, _| app::tree::Tree { kids: vec![kid] });
        print!(\"{}\", Box::leak(Box::new(tree)).size()) }";
    std::fs::write(folder.join("src/main.rs"), main).unwrap();
    assert_eq!(run_in(folder, "cargo", "run --quiet").succeeded(), "1000001");
}

#[test]
fn an_edit_that_is_saved_during_the_checks_is_not_overwritten() {
    let source = "pub fn f(n: u32) -> u32 { if n == 0 { 0 } else { n + f(n - 1) } }\n";
    let edited = format!("{source}// A new thought.\n");
    let editor = format!("fn main() {{ std::fs::write(\"src/lib.rs\", {edited:?}).unwrap() }}");
    let manifest = "[package]\nname = \"app\"\nedition = \"2024\"\n[workspace]\n";
    let folder =
        folder_with(&[("Cargo.toml", manifest), ("build.rs", &editor), ("src/lib.rs", source)]);
    let command = "expand --standalone --function f --in-place --allow-no-vcs src/lib.rs";
    assert_refused(&cps_in(folder.path(), command), &["changed while", "again"]);
    assert_eq!(std::fs::read_to_string(folder.path().join("src/lib.rs")).unwrap(), edited);
}

#[test]
fn a_macro_that_names_a_place_is_borrowed_and_not_copied() {
    let source = "macro_rules! at { ($all:expr, $n:expr) => { $all[$n] } }
        fn f(n: usize, all: &mut [(u8, u8)]) {
            let first = &mut at!(all, n).0;
            *first = 7;
            if n > 0 { f(n - 1, all) }
            let ref mut pair = at!(all, n);
            pair.1 = 8;
        }
        fn main() { let mut all = [(0, 0); 2]; f(1, &mut all); print!(\"{all:?}\") }";
    assert_eq!(
        build_and_run(&expanded(source, "--standalone --function f").succeeded()),
        "[(7, 8), (7, 8)]"
    );
}

#[test]
fn a_plain_closure_after_a_recursive_one_and_a_comment_in_an_empty_block_are_written() {
    let source = "pub fn f(n: u32) -> usize {
        if n == 1 {
            // Nothing is special here.
        } else if n == 0 { return 0 }
        (0..3).map(|_| f(n - 1)).take_while(|x| *x < 1).count()
    }";
    let code = expanded(source, "--standalone --function f").succeeded();
    assert!(code.find("if n == 1").unwrap() < code.find("// Nothing is").unwrap(), "{code}");
}

#[test]
fn recursion_that_the_source_does_not_show_gets_a_warning() {
    let source = |second: &str| {
        format!(
            "pub enum L {{ End, A(Box<L>), B(Box<L>) }}
            impl PartialEq for L {{ fn eq(&self, other: &L) -> bool {{ match (self, other) {{
                (L::A(a), L::A(b)) => L::eq(a, b), (L::B(a), L::B(b)) => {second}, _ => false }} }} }}"
        )
    };
    let [hidden, seen] = ["a == b", "L::eq(a, b)"]
        .map(|call| expanded(&source(call), "--standalone --function eq").errors);
    assert!(hidden.contains("can still overflow") && !seen.contains("warning"), "{hidden}{seen}");
}

#[test]
fn in_place_writes_nothing_that_is_unchecked_or_would_not_build() {
    let cycle = "pub fn f(n: u32) -> u32 { g(n) + 1 }\nfn g(n: u32) -> u32 { if n == 0 { 0 } else { f(n - 1) } }\n";
    for (edition, source, words) in [
        ("2024", format!("#![forbid(dead_code)]\n{cycle}"), "would no longer build"),
        ("2024", format!("#[cfg(test)] mod own {{ {cycle} }}"), "leaves out of this build"),
        ("2015", cycle.to_owned(), "edition 2015"),
    ] {
        let manifest = format!("[package]\nname = \"app\"\nedition = \"{edition}\"\n[workspace]\n");
        let folder = folder_with(&[("Cargo.toml", &manifest), ("src/lib.rs", &source)]);
        let command = "expand --standalone --function f --in-place --allow-no-vcs src/lib.rs";
        assert_refused(&cps_in(folder.path(), command), &[words]);
    }
}

#[test]
fn plain_expand_keeps_the_runtime_only_where_it_is_needed() {
    let both = "cps! { fn f(n: u8) -> Option<u8> { Some(f(n.checked_sub(1)?)? + 1) } }
        cps! { #[cps(max_depth = 9, on_overflow = None)] fn g(n: u8) -> Option<u8> { Some(g(n)? + g(n)?) } }";
    let code = expanded(both, "").succeeded();
    let (first, second) = code.split_once("fn g").unwrap();
    assert!(!first.contains("rt::") && first.contains("result?"), "{first}");
    assert!(
        second.contains("GRight") && second.contains("attempt!(") && !second.contains("Try::"),
        "{second}"
    );
}
