//! The engines beside native recursion and the peers. An argument picks one of the parts that `main`
//! lists.

mod building;
mod calculus;
mod chart;
mod control;
mod data;
mod generators;
mod measure;
mod programs;
mod published;
mod stacks;
#[path = "../../tests/support/mod.rs"]
mod support;
mod trees;
mod workloads;

use measure::{Candidate, Row, print, race};
use std::hint::black_box;
use std::path::Path;
use workloads::{
    Scanner, attribute, bare, blessed, futures, machine, native, pinned, segments, stacker, yaspar,
};

macro_rules! row {
    ($name:literal, $is_deep:literal, [$($label:literal $other:ident)*], |$f:ident = $function:ident| $run:expr) => {
        row!(@all $name, $is_deep, $f, $function, $run, "native" native "cps!" machine "#[stack_safe]" attribute "segments" segments
            "pinned" pinned "without segments" bare "yaspar-macros" yaspar "recursive" stacker $($label $other)*)
    };
    (@all $name:literal, $is_deep:literal, $f:ident, $function:ident, $run:expr, $($label:literal $module:ident)*) => {{
        let candidates: &[Candidate<'_>] = &[$(($label, &|| { let $f = $module::$function; $run })),*];
        Row { name: $name, is_deep: $is_deep, times: race(candidates) }
    }};
}

/// The folder of `cps-dsl`.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn engines() {
    let small = trees::balanced(20);
    let large = trees::balanced(4000);
    let spine = trees::spine(2_000_000);
    let (bushy, path) = (workloads::graph(4000, 4), workloads::graph(2_000_000, 1));
    let wide = workloads::wide_json(200);
    let nested = "[".repeat(2_000_000) + &"]".repeat(2_000_000);
    let scanner = |text| Scanner { text: black_box(str::as_bytes(text)), at: 0 };
    let random = &mut fastrand::Rng::with_seed(1);
    let forest = trees::forest(2000, 5..40, random);
    let formulas: Vec<_> = (0..2000).map(|_| workloads::formula(6, random)).collect();
    let pairs: Vec<_> =
        (0..20_000).map(|_| (random.usize(..20_000), random.usize(..20_000))).collect();
    let rows = [
        row!("tree fold, 2,000 random trees", false, ["decurse" futures "reblessive" blessed], |f = sum| forest.iter().map(|&tree| f(tree)).sum()),
        row!("2,000 random formulas", false, [], |f = evaluate| formulas.iter().fold(0, |all, formula| all ^ f(formula))),
        row!("union-find, 20,000 pairs", false, [], |f = find| workloads::unite(black_box(&pairs), f)),
        row!("tree fold, 20 nodes", false, ["decurse" futures "reblessive" blessed], |f = sum| f(black_box(small))),
        row!("tree fold, 4,000 nodes", false, ["decurse" futures "reblessive" blessed], |f = sum| f(black_box(large))),
        row!("graph search, bushy", false, ["reblessive" blessed], |f = visit| f(black_box(&bushy), 0, &mut vec![false; bushy.len()])),
        row!("tak(18, 12, 6)", false, ["reblessive" blessed], |f = tak| f(black_box(18), black_box(12), black_box(6)) as u64),
        row!("JSON, 200 records", false, ["reblessive" blessed], |f = json| f(&mut scanner(&wide)).unwrap()),
        row!("tree fold, spine of 2,000,000", true, ["decurse" futures "reblessive" blessed], |f = sum| f(black_box(spine))),
        row!("graph search, path of 2,000,000", true, ["reblessive" blessed], |f = visit| f(black_box(&path), 0, &mut vec![false; path.len()])),
        row!("JSON, nested 2,000,000 deep", true, ["reblessive" blessed], |f = json| f(&mut scanner(&nested)).unwrap()),
    ];
    print(&rows, "cps!", &["native", "yaspar-macros", "recursive", "decurse"]);
    print(&rows, "#[stack_safe]", &["native", "yaspar-macros", "recursive"]);
    print(&rows, "without segments", &["native"]);
    print(&rows, "segments", &["native", "recursive"]);
    print(&rows, "pinned", &["native", "reblessive"]);
}

fn main() {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let parts: &[(&str, fn())] = &[
        ("engines", engines),
        ("programs", programs::beside_native),
        ("generators", generators::beside_peers),
        ("data", data::beside_derives),
        ("published", published::lexpr),
        ("pausing", control::pausing),
        ("edges", control::edges),
        ("stacks", stacks::shallow_calls),
        ("growth", building::growth),
        ("building", building::beside_recursive),
        ("saving", building::saved_interpreter),
        ("scheme", calculus::beside_guile),
        ("stages", calculus::interpreted),
        ("transforms", calculus::transforms),
        ("chart", chart::draw),
    ];
    for &(name, part) in parts {
        if wanted.as_deref().is_none_or(|wanted| wanted == name) {
            part();
        }
    }
}
