//! What pausing and yielding cost, and what a node with many children costs where a segment or chunk ends.

use crate::measure::race;
use crate::workloads::{Tree, balanced};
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

    #[cps(machine = in_order, yields = u64)]
    fn walk(tree: Option<&'static Tree>) {
        if let Some(node) = tree {
            walk(node.left);
            suspend!(node.value);
            walk(node.right)
        }
    }
}

struct InOrder(Vec<&'static Tree>, Option<&'static Tree>);

impl Iterator for InOrder {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        while let Some(node) = self.1 {
            self.0.push(node);
            self.1 = node.left;
        }
        let node = self.0.pop()?;
        self.1 = node.right;
        Some(node.value)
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
    let (tree, mix) = (balanced(40_000), |total: u64, item: u64| total.rotate_left(1) ^ item);
    let sliced = race(&[("ours", &|| in_slices(black_box(tree))), ("theirs", &|| sum(black_box(tree)))]);
    let yielded = race(&[
        ("ours", &|| in_order(black_box(tree)).into_iter().fold(0, mix)),
        ("theirs", &|| InOrder(Vec::new(), black_box(tree)).fold(0, mix)),
    ]);
    println!("\n| Continuations as values | ratio |\n|---|---:|");
    println!("| `run_for` in slices of 10,000 steps, to the plain call | {:.2} |", sliced["ours"] / sliced["theirs"]);
    println!(
        "| in-order iterator by `suspend!`, to one with an explicit stack | {:.2} |",
        yielded["ours"] / yielded["theirs"]
    );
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
    println!("\n| A node of {CHILDREN} children, at each depth to {DEPTHS} | worst depth, to the median |\n|---|---:|");
    for (engine, broom) in
        [("machine", on_machine as fn(usize) -> f64), ("segments", on_segments), ("pinned", on_pinned)]
    {
        let sweep = move || {
            let mut costs = vec![f64::MAX; DEPTHS];
            for _ in 0..4 {
                costs.iter_mut().enumerate().for_each(|(depth, cost)| *cost = cost.min(broom(depth + 1)));
            }
            costs
        };
        let mut costs = std::thread::Builder::new().stack_size(256 << 10).spawn(sweep).unwrap().join().unwrap();
        costs.sort_by(f64::total_cmp);
        println!("| {engine} | {:.2} |", costs[DEPTHS - 1] / costs[DEPTHS / 2]);
    }
}
