//! The cycles of a graph in which each node lists the nodes that it leads to.

use std::collections::BTreeSet;

/// The nodes that `start` leads to in one or more steps.
pub fn reached_from(edges: &[BTreeSet<usize>], start: usize) -> BTreeSet<usize> {
    let (mut reached, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(node) = pending.pop() {
        pending.extend(edges[node].iter().filter(|&&next| reached.insert(next)));
    }
    reached
}

/// Each cycle, with its members in order.
pub fn cycles(edges: &[BTreeSet<usize>]) -> Vec<Vec<usize>> {
    let reached: Vec<_> = (0..edges.len()).map(|node| reached_from(edges, node)).collect();
    let mut cycles = Vec::new();
    for (first, others) in reached.iter().enumerate() {
        let cycle: Vec<usize> =
            others.iter().copied().filter(|&other| reached[other].contains(&first)).collect();
        if cycle.first() == Some(&first) {
            cycles.push(cycle);
        }
    }
    cycles
}
