//! Finds the cycles of the graph, and what is left of them without some of their nodes.

use super::nodes::{Edge, Node, Protection, Role};
use petgraph::graph::DiGraph;
use std::collections::{BTreeSet, HashMap, VecDeque};

/// How many sets `fewest` tries before it settles for the one that it has.
const TRIALS: usize = 300;

pub struct Search<'a> {
    pub nodes: &'a [Node],
    pub follows_possible: bool,
}

impl Search<'_> {
    /// The strongly connected parts of `ids` that hold a cycle through audited code.
    pub fn cycles(
        &self,
        ids: impl Iterator<Item = usize>,
        keeps: &dyn Fn(usize, &Edge) -> bool,
    ) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<usize, ()>::new();
        let places: HashMap<usize, _> = ids.map(|id| (id, graph.add_node(id))).collect();
        for from in graph.node_indices() {
            let id = graph[from];
            let edges = self.nodes[id]
                .edges
                .iter()
                .filter(|edge| (self.follows_possible || !edge.is_possible) && keeps(id, edge));
            edges
                .filter_map(|edge| places.get(&edge.to))
                .for_each(|&to| _ = graph.add_edge(from, to, ()));
        }
        let parts = petgraph::algo::kosaraju_scc(&graph)
            .into_iter()
            .filter(|part| part.len() > 1 || graph.contains_edge(part[0], part[0]));
        parts
            .map(|part| part.into_iter().map(|place| graph[place]).collect::<Vec<_>>())
            .filter(|part| part.iter().any(|&id| self.nodes[id].place.is_some()))
            .collect()
    }

    /// What is left of `part` without the nodes that pass `is_cut`.
    pub fn without(&self, part: &[usize], is_cut: &dyn Fn(usize) -> bool) -> Vec<Vec<usize>> {
        self.cycles(part.iter().copied().filter(|&id| !is_cut(id)), &|_, _| true)
    }

    /// What is left of `part` where nothing protects it, if those that pass `is_marked` had marks.
    pub fn unprotected(
        &self,
        part: &[usize],
        is_marked: &dyn Fn(usize) -> bool,
    ) -> Vec<Vec<usize>> {
        let nodes = self.nodes;
        let is_bare = |id: usize| nodes[id].protection != Protection::Guard && !is_marked(id);
        let bare_drops: BTreeSet<_> = part
            .iter()
            .filter(|&&id| is_bare(id) && nodes[id].role == Role::Drop)
            .filter_map(|&id| nodes[id].site)
            .collect();
        let open = part.iter().copied().filter(|&id| is_bare(id) || !nodes[id].held.is_empty());
        self.cycles(open, &|id, edge| {
            let from = &nodes[id];
            if !is_bare(id) {
                let mut held = from.held.iter().filter(|held| held.drop == edge.to);
                return held.any(|held| {
                    held.needs
                        .as_ref()
                        .is_none_or(|needs| needs.iter().any(|ty| bare_drops.contains(ty)))
                });
            }
            let is_direct = from.protection == Protection::Engine
                || from.name.ends_with('}')
                || from.name.contains("core::ops::function::");
            !(is_direct && nodes[edge.to].protection == Protection::Engine)
        })
    }

    /// The edges of a shortest way from `start` back to it, each with the node that it leaves.
    pub fn round(&self, part: &[usize], start: usize) -> Vec<(usize, Edge)> {
        let inside: BTreeSet<usize> = part.iter().copied().collect();
        let (mut reached, mut pending) = (HashMap::new(), VecDeque::from([start]));
        while let Some(from) = pending.pop_front().filter(|_| !reached.contains_key(&start)) {
            let is_followed = |edge: &&Edge| {
                inside.contains(&edge.to) && (self.follows_possible || !edge.is_possible)
            };
            for edge in self.nodes[from].edges.iter().filter(is_followed) {
                reached.entry(edge.to).or_insert_with(|| {
                    pending.push_back(edge.to);
                    (from, *edge)
                });
            }
        }
        let before =
            |&(from, _): &(usize, Edge)| reached.get(&from).copied().filter(|_| from != start);
        let mut round: Vec<_> =
            std::iter::successors(reached.get(&start).copied(), before).collect();
        round.reverse();
        round
    }

    /// The fewest choices that leave as little of a cycle as all of them would, and what they leave.
    /// `choice` gives the one for a node, and `left` the parts that some choices leave.
    pub fn fewest<T: Ord + Clone>(
        &self,
        choice: &dyn Fn(usize) -> Option<T>,
        left: &dyn Fn(&[T]) -> Vec<Vec<usize>>,
    ) -> (Vec<T>, Vec<Vec<usize>>) {
        let size = |chosen: &[T]| left(chosen).concat().len();
        let mut chosen: Vec<T> = Vec::new();
        loop {
            let candidates: BTreeSet<T> = left(&chosen)
                .concat()
                .into_iter()
                .filter_map(choice)
                .filter(|one| !chosen.contains(one))
                .collect();
            let Some(best) = candidates
                .into_iter()
                .min_by_key(|one| size(&[&chosen[..], std::slice::from_ref(one)].concat()))
            else {
                break;
            };
            chosen.push(best);
        }
        let least = size(&chosen);
        for index in (0..chosen.len()).rev() {
            let one = chosen.remove(index);
            if size(&chosen) > least {
                chosen.insert(index, one);
            }
        }
        // Taking the best one each time may miss a smaller set. Every set has a member on each round.
        let (mut pending, mut trials) =
            (VecDeque::from([Vec::new()]), 0..if least == 0 { TRIALS } else { 0 });
        while let Some(set) =
            pending.pop_front().filter(|set| set.len() < chosen.len() && trials.next().is_some())
        {
            let Some(part) = left(&set).pop() else { return (set, Vec::new()) };
            let on_a_round: BTreeSet<T> =
                self.round(&part, part[0]).into_iter().filter_map(|(id, _)| choice(id)).collect();
            pending.extend(
                on_a_round
                    .into_iter()
                    .filter(|one| !set.contains(one))
                    .map(|one| [set.clone(), vec![one]].concat()),
            );
        }
        let rest = left(&chosen);
        (chosen, rest)
    }
}
