//! The engines beside native recursion and the peers. An argument picks a part: `engines`,
//! `pausing`, `edges`, `growth`, `building`, and with the feature `calculus`, `scheme` and
//! `transforms`.

mod building;
#[cfg(feature = "calculus")]
mod calculus;
mod control;
mod measure;
#[path = "../../tests/support/mod.rs"]
mod support;
mod workloads;

use measure::{Candidate, Row, print, race};
use std::hint::black_box;
use workloads::{
    Scanner, attribute, blessed, futures, machine, native, pinned, segments, stacker, yaspar,
};

macro_rules! row {
    ($name:literal, $is_deep:literal, [$($label:literal $other:ident)*], |$f:ident = $function:ident| $run:expr) => {
        row!(@all $name, $is_deep, $f, $function, $run, "native" native "cps!" machine "#[stack_safe]" attribute "segments" segments
            "pinned" pinned "yaspar-macros" yaspar "recursive" stacker "reblessive" blessed $($label $other)*)
    };
    (@all $name:literal, $is_deep:literal, $f:ident, $function:ident, $run:expr, $($label:literal $module:ident)*) => {{
        let candidates: &[Candidate<'_>] = &[$(($label, &|| { let $f = $module::$function; $run })),*];
        Row { name: $name, is_deep: $is_deep, times: race(candidates) }
    }};
}

fn engines() {
    let (small, large, spine) =
        (workloads::balanced(20), workloads::balanced(4000), workloads::spine(2_000_000));
    let (bushy, path) = (workloads::graph(4000, 4), workloads::graph(2_000_000, 1));
    let (wide, nested) =
        (workloads::wide_json(200), "[".repeat(2_000_000) + &"]".repeat(2_000_000));
    let scanner = |text| Scanner { text: black_box(str::as_bytes(text)), at: 0 };
    let rows = [
        row!("tree fold, 20 nodes", false, ["decurse" futures], |f = sum| f(black_box(small))),
        row!("tree fold, 4,000 nodes", false, ["decurse" futures], |f = sum| f(black_box(large))),
        row!("graph search, bushy", false, [], |f = visit| f(black_box(&bushy), 0, &mut vec![false; bushy.len()])),
        row!("tak(18, 12, 6)", false, [], |f = tak| f(black_box(18), black_box(12), black_box(6)) as u64),
        row!("JSON, 200 records", false, [], |f = json| f(&mut scanner(&wide)).unwrap()),
        row!("tree fold, spine of 2,000,000", true, ["decurse" futures], |f = sum| f(black_box(spine))),
        row!("graph search, path of 2,000,000", true, [], |f = visit| f(black_box(&path), 0, &mut vec![false; path.len()])),
        row!("JSON, nested 2,000,000 deep", true, [], |f = json| f(&mut scanner(&nested)).unwrap()),
    ];
    print(&rows, "cps!", &["native", "yaspar-macros", "recursive", "decurse"]);
    print(&rows, "#[stack_safe]", &["native", "yaspar-macros", "recursive"]);
    print(&rows, "segments", &["native", "recursive"]);
    print(&rows, "pinned", &["native", "reblessive"]);
}

fn main() {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let parts: &[(&str, fn())] = &[
        ("engines", engines),
        ("pausing", control::pausing),
        ("edges", control::edges),
        ("growth", building::growth),
        ("building", building::beside_recursive),
        #[cfg(feature = "calculus")]
        ("scheme", calculus::beside_guile),
        #[cfg(feature = "calculus")]
        ("transforms", calculus::transforms),
    ];
    for &(name, part) in parts {
        if wanted.as_deref().is_none_or(|wanted| wanted == name) {
            part();
        }
    }
}
