//! Random graphs of marked types drop as their plain twins do. `.ci/run` also runs this optimized,
//! without segments, and under valgrind.
//!
//! `CPS_FUZZ_SEED` is the first seed, and `CPS_FUZZ_SEEDS` the number of them.

#[macro_use]
mod graphs;
mod probe;

use probe::Report;

mod plain {
    graphs!(allow(dead_code); Blank);
}

mod with_blanks {
    graphs!(cps::stack_safe(drop); Blank);
}

mod without_blanks {
    graphs!(cps::stack_safe(drop););
}

fn seeds() -> std::ops::Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = setting("CPS_FUZZ_SEED", 0);
    first..first + setting("CPS_FUZZ_SEEDS", 100)
}

fn on_thread(bytes: usize, seed: u64, run: fn(u64) -> Vec<Report>) -> Vec<Report> {
    std::thread::Builder::new().stack_size(bytes).spawn(move || run(seed)).unwrap().join().unwrap()
}

/// Plain Rust would overflow on either.
fn small(seed: u64) -> usize {
    if seed.is_multiple_of(4) { 1 << 20 } else { 96 << 10 }
}

#[test]
fn with_a_blank_each_destructor_runs_when_it_would_and_sees_the_same() {
    for seed in seeds() {
        let expected = on_thread(64 << 20, seed, plain::run);
        assert!(expected.iter().map(|report| report.drops.len()).sum::<usize>() > 1000);
        assert!(on_thread(small(seed), seed, with_blanks::run) == expected, "seed {seed}");
    }
}

#[test]
fn without_one_the_same_values_drop_and_no_destructor_sees_its_owner() {
    let in_any_order = |reports: Vec<Report>| {
        let outline = |report: Report| {
            let mut dropped: Vec<_> =
                report.drops.iter().map(|seen| (seen.id, seen.is_owner_alive)).collect();
            dropped.sort_unstable();
            (dropped, report.has_panicked, report.alive)
        };
        reports.into_iter().map(outline).collect::<Vec<_>>()
    };
    for seed in seeds() {
        let expected = in_any_order(on_thread(64 << 20, seed, plain::run));
        assert!(
            in_any_order(on_thread(small(seed), seed, without_blanks::run)) == expected,
            "seed {seed}"
        );
    }
}
