//! What pausing costs, and what a node with many children costs where a segment or
//! chunk ends.

use crate::measure::race;
use crate::trees::{Tree, balanced};
use cps::{Machine, Status};
use std::hint::black_box;
use std::time::Instant;

cps::cps! {
    #[cps(machine = summing)]
    fn sum(tree: Option<&'static Tree>) -> u64 {
        match tree {
            None => 0,
            Some(node) => sum(node.left) + node.value + sum(node.right),
        }
    }
}

fn in_slices(tree: Option<&'static Tree>) -> u64 {
    let mut machine = summing(tree);
    loop {
        if let Status::Done(total) = machine.run_for(black_box(10_000)) {
            return total;
        }
    }
}

pub fn pausing() {
    let ratio = |ours: &(dyn Fn() -> u64 + Sync), theirs: &(dyn Fn() -> u64 + Sync)| {
        let times = race(&[("ours", ours), ("theirs", theirs)]);
        times["ours"] / times["theirs"]
    };
    println!("\n| Nodes | `run_for` in slices, to `run` | the same, to the plain call |");
    println!("|---|---:|---:|");
    for nodes in [10_000, 40_000, 1_000_000] {
        let tree = balanced(nodes);
        let whole = ratio(&|| in_slices(black_box(tree)), &|| summing(black_box(tree)).run());
        let sliced = ratio(&|| in_slices(black_box(tree)), &|| sum(black_box(tree)));
        println!("| {nodes} | {whole:.2} | {sliced:.2} |");
    }
}

const CHILDREN: u32 = 20_000;
const DEPTHS: usize = 8000;

macro_rules! broom {
    ($name:ident, $engine:literal) => {
        /// Goes down a path, and gives the seconds that the children of the node at its end take.
        #[cps::stack_safe(engine = $engine)]
        fn $name(levels: usize) -> f64 {
            match levels {
                0 => 0.0,
                1 => {
                    let start = Instant::now();
                    for _ in 0..CHILDREN {
                        black_box($name(black_box(0)));
                    }
                    start.elapsed().as_secs_f64()
                }
                _ => black_box($name(levels - 1)),
            }
        }
    };
}
broom!(on_machine, "machine");
broom!(on_segments, "segments");
broom!(on_pinned, "pinned");

/// On a small thread, so that the depths cross the end of its stack.
pub fn edges() {
    println!(
        "\n| A node of {CHILDREN} children, at each depth to {DEPTHS} | worst depth, to the median \
         |\n|---|---:|"
    );
    for (engine, broom) in [
        ("machine", on_machine as fn(usize) -> f64),
        ("segments", on_segments),
        ("pinned", on_pinned),
    ] {
        let sweep = move || {
            let mut costs: Vec<(f64, usize)> =
                (1..=DEPTHS).map(|depth| (broom(depth), depth)).collect();
            costs.iter_mut().for_each(|(cost, depth)| *cost = cost.min(broom(*depth)));
            costs.sort_by(|a, b| a.0.total_cmp(&b.0));
            // The worst of thousands is mostly noise, so the slowest tenth is timed again, in turn
            // with the median.
            let again = |&(_, depth): &(f64, usize)| {
                let mut ratios = [(); 9].map(|()| broom(depth) / broom(costs[DEPTHS / 2].1));
                ratios.sort_by(f64::total_cmp);
                ratios[4]
            };
            costs[DEPTHS - DEPTHS / 10..].iter().map(again).fold(0.0, f64::max)
        };
        let worst =
            std::thread::Builder::new().stack_size(256 << 10).spawn(sweep).unwrap().join().unwrap();
        println!("| {engine} | {worst:.2} |");
    }
}
