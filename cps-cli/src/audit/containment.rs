//! Chooses the fewest functions whose `stack` covers every way into some cycles. That is a minimum
//! cut between the entries and the cycles, and of all such it takes the outermost.

use super::items::ItemId;
use super::nodes::{Node, reached};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use std::collections::{BTreeMap, BTreeSet};

const ENDLESS: u32 = 1 << 30;

/// For each node, whether it leads to one of `ends` without getting a stack on the way.
fn leading_to(nodes: &[Node], ends: &BTreeSet<usize>) -> Vec<bool> {
    let mut callers = vec![Vec::new(); nodes.len()];
    for (id, node) in nodes.iter().enumerate().filter(|(_, node)| !node.reserves_stack) {
        node.callees().for_each(|callee| callers[callee].push(id));
    }
    let (mut leads, mut pending) = (vec![false; nodes.len()], Vec::from_iter(ends.iter().copied()));
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut leads[id], true) {
            pending.extend(&callers[id]);
        }
    }
    leads
}

/// `cost` gives the function that can have the option for a node, and how much it counts.
pub fn outer_functions(
    nodes: &[Node],
    cycles: &BTreeSet<usize>,
    cost: &dyn Fn(usize) -> Option<(ItemId, u32)>,
) -> Vec<ItemId> {
    let leads = leading_to(nodes, cycles);
    let costs: Vec<Option<(ItemId, u32)>> =
        (0..nodes.len()).map(|id| Some(id).filter(|&id| leads[id]).and_then(cost)).collect();
    let mut network = DiGraph::<(), u32>::new();
    let (source, sink) = (network.add_node(()), network.add_node(()));
    // Each function is an edge, so that cutting the edge marks the function.
    let mut functions = BTreeMap::<ItemId, (NodeIndex, NodeIndex, Vec<usize>)>::new();
    for (id, &(item, cost)) in
        costs.iter().enumerate().filter_map(|(id, cost)| Some((id, cost.as_ref()?)))
    {
        let add = || {
            let (start, end) = (network.add_node(()), network.add_node(()));
            network.add_edge(start, end, cost);
            (start, end, Vec::new())
        };
        functions.entry(item).or_insert_with(add).2.push(id);
    }
    let entries = (0..nodes.len()).filter(|&id| nodes[id].is_entry && leads[id]).collect();
    let starts = functions.values().map(|(_, end, own)| {
        (*end, own.iter().flat_map(|&id| nodes[id].callees()).collect::<Vec<_>>())
    });
    for (from, starts) in starts.chain([(source, entries)]) {
        let is_reached = reached(nodes, starts, &|id| {
            !leads[id] || costs[id].is_some() || nodes[id].reserves_stack
        });
        let next: BTreeSet<ItemId> = costs
            .iter()
            .zip(&is_reached)
            .filter_map(|(cost, &is_next)| Some(cost.filter(|_| is_next)?.0))
            .collect();
        next.iter().for_each(|item| _ = network.add_edge(from, functions[item].0, ENDLESS));
        // A way from an entry that passes no function stays open, whatever is marked.
        if from != source && cycles.iter().any(|&id| is_reached[id]) {
            network.add_edge(from, sink, ENDLESS);
        }
    }
    let flows = petgraph::algo::ford_fulkerson(&network, source, sink).1;
    let (mut is_outside, mut pending) = (vec![false; network.node_count()], vec![source]);
    while let Some(place) = pending.pop() {
        if !std::mem::replace(&mut is_outside[place.index()], true) {
            let onward =
                network.edges(place).filter(|edge| flows[edge.id().index()] < *edge.weight());
            let back = network
                .edges_directed(place, petgraph::Incoming)
                .filter(|edge| flows[edge.id().index()] > 0);
            pending.extend(onward.map(|edge| edge.target()).chain(back.map(|edge| edge.source())));
        }
    }
    let is_cut = |(start, end, _): &(NodeIndex, NodeIndex, _)| {
        is_outside[start.index()] && !is_outside[end.index()]
    };
    functions.iter().filter(|(_, edge)| is_cut(edge)).map(|(&item, _)| item).collect()
}
