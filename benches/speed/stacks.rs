//! A shallow call on stacks of every size, beside `stacker`.

use corosensei::stack::DefaultStack;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::hint::black_box;
use std::time::Instant;

const LEVELS: u64 = 5;

macro_rules! depth {
    ($($(#[$mark:meta])* $name:ident;)*) => {$(
        $(#[$mark])*
        fn $name(n: u64, outer: &u64) -> u64 {
            let own = outer + 1;
            if n == 0 { own } else { black_box($name(n - 1, &own)) }
        }
    )*};
}
depth!(plain; #[cps::stack_safe] marked; #[recursive::recursive] on_stacker;);

#[cps::stack_safe(stack)]
fn reserved(n: u64) -> u64 {
    plain(n, &0)
}

#[cps::stack_safe]
#[derive(PartialEq, Hash)]
struct List(Option<Box<List>>);

#[derive(PartialEq)]
struct DeepList(Option<cps::Deep<DeepList>>);

/// Nanoseconds for one call, at best.
#[inline(never)]
fn cost<R>(call: impl Fn() -> R) -> f64 {
    let batch = |_| {
        let start = Instant::now();
        (0..1000).for_each(|_| _ = black_box(call()));
        start.elapsed().as_secs_f64() * 1e6
    };
    (0..300).map(batch).fold(f64::MAX, f64::min)
}

const COLUMNS: [&str; 6] = ["marked", "`stacker`", "`==`", "`Hash`", "`Deep`", "`stack`"];

fn costs() -> [f64; 6] {
    let list = || (0..LEVELS).fold(List(None), |rest, _| List(Some(Box::new(rest))));
    let deep = || (0..LEVELS).fold(DeepList(None), |rest, _| DeepList(Some(cps::Deep::new(rest))));
    let (lists, deeps) = ([list(), list()], [deep(), deep()]);
    [
        cost(|| marked(black_box(LEVELS), &0)),
        cost(|| on_stacker(black_box(LEVELS), &0)),
        cost(|| black_box(&lists[0]) == &lists[1]),
        cost(|| {
            let mut state = DefaultHasher::new();
            black_box(&lists[0]).hash(&mut state);
            state.finish()
        }),
        cost(|| black_box(&deeps[0]) == &deeps[1]),
        cost(|| reserved(black_box(LEVELS))),
    ]
}

#[inline(never)]
fn below_a_table() -> [f64; 6] {
    let table = [0u8; 3_000_000];
    black_box(&table);
    black_box(costs())
}

pub fn shallow_calls() {
    type Job = fn() -> [f64; 6];
    let places: [(&str, usize, Job); 7] = [
        ("Thread of 8 MiB", 8 << 20, costs),
        ("The same, below 3 MB of other frames", 8 << 20, || {
            marked(1, &0);
            below_a_table()
        }),
        ("Thread of 1 MiB", 1 << 20, costs),
        ("Thread of 512 KiB", 512 << 10, costs),
        ("Thread of 128 KiB", 128 << 10, costs),
        ("Thread of 64 KiB", 64 << 10, costs),
        ("Coroutine of 128 KiB", 8 << 20, || {
            corosensei::on_stack(DefaultStack::new(128 << 10).unwrap(), costs)
        }),
    ];
    let mut best = [[f64::MAX; 6]; 7];
    for _ in 0..5 {
        // The smallest come first, since the system hands a thread a larger stack that is spare.
        for (best, &(_, bytes, job)) in best.iter_mut().zip(&places).rev() {
            let thread = std::thread::Builder::new().stack_size(bytes).spawn(job).unwrap();
            let costs = thread.join().unwrap();
            best.iter_mut().zip(costs).for_each(|(best, cost)| *best = best.min(cost));
        }
    }
    // `stacker` and `stack` are compared with the marked function, and the others with themselves.
    let usual = [0, 0, 2, 3, 4, 0].map(|column| best[0][column]);
    println!("\nThe usual calls take {usual:.1?} ns.");
    println!("\n| Of the usual call | {} |\n|---|{}", COLUMNS.join(" | "), "---:|".repeat(6));
    for ((name, ..), costs) in places.iter().zip(best) {
        let cells = costs.iter().zip(usual).map(|(cost, usual)| format!("{:.1}", cost / usual));
        println!("| {name} | {} |", cells.collect::<Vec<_>>().join(" | "));
    }
}
