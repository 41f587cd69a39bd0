//! The outputs on the manual's page about standalone code are those of the command. With
//! `CPS_UPDATE_MANUAL=1`, this writes them into the page.

mod support;

use support::{build_and_run, cps_in};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/standalone.md");

/// The extent of the code in the block that follows the comment `<!-- label -->`.
fn block(page: &str, label: &str) -> std::ops::Range<usize> {
    let comment = page.find(&format!("<!-- {label} -->\n```")).expect(label);
    let start = comment + page[comment..].match_indices('\n').nth(1).unwrap().0 + 1;
    start..start + page[start..].find("```").unwrap()
}

#[test]
fn the_page_shows_what_the_command_prints_and_that_runs() {
    let (written, folder) = (std::fs::read_to_string(PAGE).unwrap(), tempfile::tempdir().unwrap());
    let source = written[block(&written, "source")].to_owned();
    std::fs::write(folder.path().join("eval.rs"), &source).unwrap();
    let mut page = written.clone();
    let [in_cps, _, standalone] =
        ["--stage cps", "--stage frames", "--standalone"].map(|options| {
            let arguments = format!("expand {options} eval.rs");
            let printed = cps_in(folder.path(), &arguments).succeeded();
            page.replace_range(block(&page, &format!("expand {options}")), &printed);
            printed
        });
    if std::env::var_os("CPS_UPDATE_MANUAL").is_some() {
        std::fs::write(PAGE, &page).unwrap();
    } else {
        assert!(page == written, "the page is out of date; run this with CPS_UPDATE_MANUAL=1");
    }

    let samples = "let n = |n| Box::new(Expr::Num(n));
        let sum = |last| Expr::Sum(vec![Expr::Add(n(1), n(2)), Expr::Neg(n(last)), *n(4)]);";
    let types = &source[..source.find("cps::cps!").unwrap()];
    let show = "Box::new(|value| print!(\"{value:?} \"))";
    let main = format!(
        "fn main() {{ {samples} for last in [3, i64::MIN] {{ eval(&sum(last), {show}) }} }}"
    );
    assert_eq!(build_and_run(&format!("{types}{in_cps}{main}")), "Some(4) None ");
    let main = format!(
        "fn main() {{ {samples}
            let deep = Box::leak(Box::new((0..1_000_000).fold(sum(3), |e, _| Expr::Neg(Box::new(e)))));
            print!(\"{{:?}} {{:?}}\", eval(deep), eval(&sum(i64::MIN))) }}"
    );
    assert_eq!(build_and_run(&format!("{standalone}{main}")), "Some(4) None");
    let function = &standalone[standalone.find("pub fn eval").unwrap()..];
    assert!(function.lines().count() <= 60, "{function}");
}
