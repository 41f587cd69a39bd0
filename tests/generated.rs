//! Generated recursive programs must do under every macro and engine what they do as plain Rust.
//!
//! `CPS_FUZZ_SEED` is the seed of the first program, and `CPS_FUZZ_PROGRAMS` their number. Batches
//! alternate between the editions by seed, so a seed that is printed gives the same program in the
//! same edition when run alone.

mod generator {
    pub mod batch;
    pub mod programs;
    mod source;
    mod templates;
}
mod support;

use generator::batch::judge;
use generator::programs::{BATCH, Program, choices, edition, generate};
use std::collections::BTreeMap;

/// How many of the default 50 programs reach each point.
const FLOORS: [(&str, usize); 3] = [
    ("accepted by cps!", 28),
    ("accepted by pinned", 45),
    ("recursed on the attribute's machine", 9),
];

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| {
        value.parse().unwrap_or_else(|_| panic!("{name} must be a number"))
    })
}

/// Zeroes or removes runs of choices for as long as a smaller program goes wrong in the same
/// variant.
fn shrink(
    mut best: Vec<u32>,
    edition: &str,
    variant: &str,
    mut fault: String,
) -> (Program, String) {
    let mut random = fastrand::Rng::with_seed(0);
    let mut failures = 0;
    while failures < 2 {
        let size = generate(&best).marked.len();
        let mutate = |_| {
            let (mut candidate, start) = (best.clone(), random.usize(..best.len().min(size / 6)));
            let run = start..best.len().min(start + [1, 1, 2, 4, 8, 250][random.usize(..6)]);
            if random.bool() {
                candidate[run].fill(0)
            } else {
                drop(candidate.splice(run, [0; 0]))
            }
            candidate.resize(best.len(), 0);
            candidate
        };
        let by_size = (0..400)
            .map(mutate)
            .map(|candidate| (generate(&candidate).marked.len(), candidate))
            .filter(|(smaller, _)| *smaller < size);
        let mut candidates: Vec<Vec<u32>> =
            by_size.collect::<BTreeMap<_, _>>().into_values().collect();
        candidates.drain(..candidates.len().saturating_sub(40));
        let verdicts = judge(
            &candidates.iter().map(|candidate| generate(candidate)).collect::<Vec<_>>(),
            edition,
        );
        match candidates.into_iter().zip(verdicts).find_map(|(candidate, verdict)| {
            Some((candidate, verdict.fault.filter(|(name, _)| *name == variant)?.1))
        }) {
            Some(smaller) => (best, fault) = smaller,
            None => failures += 1,
        }
    }
    (generate(&best), fault)
}

#[test]
fn generated_programs_behave_as_plain_rust() {
    // The default run has half of its programs in each edition.
    let first = setting("CPS_FUZZ_SEED", BATCH - 25);
    let seeds: Vec<u64> = (first..first + setting("CPS_FUZZ_PROGRAMS", 50)).collect();
    let (mut counts, mut faults) = (BTreeMap::<&str, usize>::new(), Vec::new());
    for batch in seeds.chunk_by(|a, b| a / BATCH == b / BATCH) {
        let programs: Vec<Program> = batch.iter().map(|&seed| generate(&choices(seed))).collect();
        for (&seed, verdict) in batch.iter().zip(judge(&programs, edition(batch[0]))) {
            let is_valid = !verdict.refusals.contains_key("plain");
            let facts = [
                ("valid", true),
                ("accepted by cps!", !verdict.refusals.contains_key("cps")),
                ("accepted by pinned", !verdict.refusals.contains_key("pinned")),
                ("saved at every step", verdict.ran.contains(&"saved")),
                ("recursed", verdict.on_machine.is_some()),
                ("recursed on the attribute's machine", verdict.on_machine == Some(true)),
            ];
            facts.into_iter().for_each(|(fact, holds)| {
                *counts.entry(fact).or_default() += usize::from(is_valid && holds)
            });
            for (variant, message) in
                verdict.refusals.iter().filter(|(variant, _)| is_valid || **variant == "plain")
            {
                println!("seed {seed}, {variant} refused it: {message}");
            }
            if let Some((variant, fault)) = verdict.fault {
                println!(
                    "seed {seed}, {variant} went wrong: {fault}\n{}",
                    generate(&choices(seed)).marked
                );
                faults.push((seed, variant, fault));
            }
        }
        println!("up to seed {}: {counts:?}", batch[batch.len() - 1]);
    }
    assert!(
        counts["valid"] * 10 >= seeds.len() * 8,
        "the generator makes too many programs that are not valid Rust"
    );
    // A macro that refused everything would never go wrong. Other seeds vary, and get half the share.
    let is_default = seeds == Vec::from_iter(BATCH - 25..BATCH + 25);
    for (fact, floor) in FLOORS.into_iter().filter(|_| seeds.len() >= 50) {
        let floor = if is_default { floor } else { floor * seeds.len() / 100 };
        assert!(
            counts[fact] >= floor,
            "only {} programs count as {fact:?}, not {floor}",
            counts[fact]
        );
    }
    if let Some((seed, variant, fault)) = faults.first().cloned() {
        println!("{} programs went wrong; shrinking seed {seed}", faults.len());
        let (program, fault) = shrink(choices(seed), edition(seed), variant, fault);
        panic!(
            "{} programs went wrong. CPS_FUZZ_SEED={seed}, edition {}, {variant}: {fault}\n{}",
            faults.len(),
            edition(seed),
            program.macros.to_owned() + &program.marked
        );
    }
}
