//! What pausing and yielding cost, and what a node with many children costs where a segment or chunk ends.

use crate::measure::race;
use crate::workloads::{Tree, balanced};
use cps::{Machine, Status};
use std::hint::black_box;

cps::cps! {
    #[cps(machine = summing)]
    fn sum(tree: Option<&'static Tree>) -> u64 {
        match tree {
            None => 0,
            Some(node) => sum(node.left).wrapping_mul(3).wrapping_add(node.value) ^ sum(node.right),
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
    println!("| in-order iterator by `suspend!`, to one with an explicit stack | {:.2} |", yielded["ours"] / yielded["theirs"]);
}

const CHILDREN: u32 = 2000;

macro_rules! comb {
    ($name:ident, $engine:literal) => {
        /// Every level of a path has many leaves. Records what those of each level cost.
        #[cps::stack_safe(engine = $engine)]
        fn $name(levels: usize, costs: &mut [f64]) {
            if levels > 0 {
                let start = std::time::Instant::now();
                for _ in 0..CHILDREN {
                    $name(black_box(0), costs);
                }
                costs[levels - 1] = costs[levels - 1].min(start.elapsed().as_secs_f64());
                $name(levels - 1, costs);
                black_box(levels);
            }
        }
    };
}
comb!(on_machine, "machine");
comb!(on_segments, "segments");
comb!(on_pinned, "pinned");

pub fn edges() {
    println!("\n| A node of {CHILDREN} children, at each of 30,000 depths | worst depth, to the median |\n|---|---:|");
    for (engine, comb) in [("machine", on_machine as fn(usize, &mut [f64])), ("segments", on_segments), ("pinned", on_pinned)] {
        let mut costs = vec![f64::MAX; 30_000];
        for _ in 0..5 {
            let small = std::thread::Builder::new().stack_size(512 << 10);
            std::thread::scope(|scope| _ = small.spawn_scoped(scope, || comb(costs.len(), &mut costs)).unwrap());
        }
        costs.sort_by(f64::total_cmp);
        println!("| {engine} | {:.2} |", costs[costs.len() - 1] / costs[costs.len() / 2]);
    }
}
