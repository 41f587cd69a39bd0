//! Times candidates side by side, and prints ratios.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

/// Rounds go on until there have been this many, and they have taken this long.
const ROUNDS: (usize, Duration) = (9, Duration::from_secs(3));
const BATCH: Duration = Duration::from_millis(8);
const NATIVE_STACK: usize = 2000 << 20;

pub type Candidate<'a> = (&'static str, &'a (dyn Fn() -> u64 + Sync));

/// Seconds for one run, by candidate.
pub type Times = BTreeMap<&'static str, f64>;

fn on_thread<T: Send>(stack: usize, work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        std::thread::Builder::new()
            .stack_size(stack)
            .spawn_scoped(scope, work)
            .unwrap()
            .join()
            .unwrap()
    })
}

fn time(work: &dyn Fn() -> u64, runs: u32) -> Duration {
    let start = Instant::now();
    (0..runs).for_each(|_| _ = black_box(work()));
    start.elapsed()
}

/// The best of several interleaved rounds. Every batch runs on a new thread, so that a deep run
/// pays for the pages of its stack whoever provides them. `native` gets a stack that is large
/// enough, and the others 8 MiB.
pub fn race(candidates: &[Candidate<'_>]) -> Times {
    let stack = |name: &str| if name == "native" { NATIVE_STACK } else { 8 << 20 };
    let calibrate = |&(name, work): &Candidate<'_>| {
        on_thread(stack(name), || {
            (
                work(),
                (0..)
                    .map(|power| 1 << power)
                    .find(|&runs| time(work, runs) >= BATCH / 2)
                    .unwrap_or(1),
            )
        })
    };
    let (results, runs): (Vec<u64>, Vec<u32>) = candidates.iter().map(calibrate).unzip();
    assert!(
        results.iter().all(|result| *result == results[0]),
        "the candidates disagree: {results:?}"
    );
    let (mut best, start) = (Times::new(), Instant::now());
    for _ in (0..).take_while(|&round| round < ROUNDS.0 || start.elapsed() < ROUNDS.1) {
        for (&(name, work), &runs) in candidates.iter().zip(&runs) {
            let seconds =
                on_thread(stack(name), || time(work, runs)).as_secs_f64() / f64::from(runs);
            best.entry(name).and_modify(|best| *best = seconds.min(*best)).or_insert(seconds);
        }
    }
    best
}

pub struct Row {
    pub name: &'static str,
    pub is_deep: bool,
    pub times: Times,
}

impl Row {
    fn ratio(&self, ours: &str, theirs: &str) -> Option<f64> {
        Some(self.times.get(ours)? / self.times.get(theirs)?)
    }
}

pub fn geometric_mean(ratios: impl Iterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

/// Prints the time of `ours` as a share of each peer's.
pub fn print(rows: &[Row], ours: &str, peers: &[&str]) {
    println!(
        "\n| {ours}, as a share of | time | {} |\n|---|---:|{}",
        peers.join(" | "),
        "---:|".repeat(peers.len())
    );
    let cells = |ratio: &dyn Fn(&str) -> Option<f64>| {
        let cell = |peer: &&str| {
            ratio(peer)
                .filter(|ratio| ratio.is_finite())
                .map_or_else(|| "-".to_owned(), |ratio| format!("{ratio:.2}"))
        };
        peers.iter().map(cell).collect::<Vec<_>>().join(" | ")
    };
    let rows: Vec<&Row> = rows.iter().filter(|row| row.times.contains_key(ours)).collect();
    for row in &rows {
        println!(
            "| {} | {:.1?} | {} |",
            row.name,
            Duration::from_secs_f64(row.times[ours]),
            cells(&|peer| row.ratio(ours, peer))
        );
    }
    for (name, depth) in [("shallow", Some(false)), ("deep", Some(true)), ("all", None)] {
        let chosen = || rows.iter().filter(|row| depth.is_none_or(|deep| row.is_deep == deep));
        println!(
            "| **geometric mean, {name}** | | {} |",
            cells(&|peer| Some(geometric_mean(chosen().filter_map(|row| row.ratio(ours, peer)))))
        );
    }
}
