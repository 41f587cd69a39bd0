//! Finds the cycles of the graph, judges each, and chooses the marks that would protect it.

use super::graph::Graph;
use super::items::{Items, Mark, MarkKey};
use super::nodes::{Edge, Node, Protection};
use petgraph::graph::DiGraph;
use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::path::{Path, PathBuf};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    pub file: PathBuf,
    pub line: usize,
    pub name: String,
}

pub struct Cycle {
    pub members: Vec<Member>,
    /// One shortest round. Each member has the line on which it goes on to the next.
    pub path: Vec<Member>,
    pub is_possible: bool,
    pub is_protected: bool,
    pub is_accepted: bool,
    pub marks: Vec<Mark>,
    /// Whether the marks would protect all of it.
    pub is_curable: bool,
    /// The stack that `path` takes in a debug build.
    pub bytes: Option<usize>,
}

struct Search<'a> {
    nodes: &'a [Node],
    root: &'a Path,
    follows_possible: bool,
}

impl Search<'_> {
    /// The strongly connected parts of `ids` that hold a cycle through audited code.
    fn cycles(
        &self,
        ids: impl Iterator<Item = usize>,
        keeps: impl Fn(&Node, &Edge) -> bool,
    ) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<usize, ()>::new();
        let places: HashMap<usize, _> = ids.map(|id| (id, graph.add_node(id))).collect();
        for from in graph.node_indices() {
            let node = &self.nodes[graph[from]];
            let edges = node
                .edges
                .iter()
                .filter(|edge| (self.follows_possible || !edge.is_possible) && keeps(node, edge));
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

    /// What is left of `part` where nothing protects it, if those that pass `is_marked` had marks.
    fn unprotected(&self, part: &[usize], is_marked: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let is_bare = |id: usize| self.nodes[id].protection != Protection::Guard && !is_marked(id);
        let bare: BTreeSet<_> =
            part.iter().filter(|&&id| is_bare(id)).filter_map(|&id| self.nodes[id].site).collect();
        let open = part.iter().copied().filter(|&id| {
            is_bare(id) || self.nodes[id].needs.iter().any(|&held| bare.contains(&(held, true)))
        });
        self.cycles(open, |from, edge| {
            let is_direct = from.protection == Protection::Engine
                || from.is_closure
                || from.name.contains("core::ops::function::");
            !(is_direct && self.nodes[edge.to].protection == Protection::Engine)
        })
    }

    /// Takes the mark that leaves the least, again and again, and then gives up those that became
    /// needless.
    fn choose_marks(&self, open: &[usize], marks: &HashMap<usize, Mark>) -> (Vec<Mark>, bool) {
        let left = |chosen: &[&Mark]| {
            self.unprotected(open, |id| marks.get(&id).is_some_and(|mark| chosen.contains(&mark)))
                .concat()
        };
        let mut chosen: Vec<&Mark> = Vec::new();
        loop {
            let candidates: BTreeSet<&Mark> = left(&chosen)
                .iter()
                .filter_map(|id| marks.get(id))
                .filter(|mark| !chosen.contains(mark))
                .collect();
            let Some(best) = candidates
                .into_iter()
                .min_by_key(|mark| left(&[&chosen[..], &[mark]].concat()).len())
            else {
                break;
            };
            chosen.push(best);
        }
        let least = left(&chosen).len();
        for index in (0..chosen.len()).rev() {
            let mark = chosen.remove(index);
            if left(&chosen).len() > least {
                chosen.insert(index, mark);
            }
        }
        (chosen.into_iter().cloned().collect(), least == 0)
    }

    /// The edges of a shortest way from `start` back to it, each with the node that it leaves.
    fn round(&self, part: &[usize], start: usize) -> Vec<(usize, Edge)> {
        let inside: BTreeSet<usize> = part.iter().copied().collect();
        let (mut reached, mut pending) = (HashMap::new(), VecDeque::from([start]));
        while let Some(from) = pending.pop_front().filter(|_| !reached.contains_key(&start)) {
            for edge in self.nodes[from].edges.iter().filter(|edge| {
                inside.contains(&edge.to) && (self.follows_possible || !edge.is_possible)
            }) {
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

    fn member(&self, id: usize, line: Option<usize>) -> Option<Member> {
        let node = &self.nodes[id];
        let (file, own_line) = node.place.as_ref()?;
        let line =
            line.filter(|_| node.site.is_none_or(|(_, is_drop)| !is_drop)).unwrap_or(*own_line);
        Some(Member {
            file: file.strip_prefix(self.root).unwrap_or(file).to_owned(),
            line,
            name: node.name.clone(),
        })
    }

    fn judge(&self, part: &[usize], items: &Items, tried: &BTreeSet<MarkKey>) -> Option<Cycle> {
        let open = self.unprotected(part, |_| false);
        let mark = |&id: &usize| {
            let (item, has_drop) = self.nodes[id].site?;
            Some((id, items.mark(item, has_drop).filter(|mark| !tried.contains(&mark.key()))?))
        };
        let (marks, is_curable) =
            self.choose_marks(&open.concat(), &open.iter().flatten().filter_map(mark).collect());
        let shown = open.first().map_or(part, Vec::as_slice);
        let start = shown
            .iter()
            .copied()
            .filter(|&id| self.nodes[id].place.is_some())
            .min_by_key(|&id| (self.nodes[id].is_closure, &self.nodes[id].place))?;
        let round = self.round(shown, start);
        let is_named = |&&id: &&usize| !self.nodes[id].is_closure || id == start;
        Some(Cycle {
            members: part
                .iter()
                .filter(is_named)
                .filter_map(|&id| self.member(id, None))
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect(),
            path: round.iter().filter_map(|(from, edge)| self.member(*from, edge.line)).collect(),
            is_possible: self.follows_possible,
            is_protected: open.is_empty(),
            is_accepted: false,
            marks,
            is_curable,
            bytes: self.nodes[start]
                .frame_bytes
                .map(|_| round.iter().filter_map(|(from, _)| self.nodes[*from].frame_bytes).sum()),
        })
    }
}

/// No mark in `tried` is suggested again.
pub fn find(graph: &Graph, items: &Items, root: &Path, tried: &BTreeSet<MarkKey>) -> Vec<Cycle> {
    let mut found = BTreeMap::<Vec<Member>, Cycle>::new();
    for follows_possible in [false, true] {
        let search = Search { nodes: &graph.nodes, root, follows_possible };
        let parts = search.cycles(0..graph.nodes.len(), |_, _| true);
        for cycle in parts.iter().filter_map(|part| search.judge(part, items, tried)) {
            // The instances of generic code are one finding, and the worst of them stands for all.
            match found.get_mut(&cycle.members) {
                Some(known) if !known.is_protected || cycle.is_protected => {}
                Some(known) => *known = cycle,
                None => _ = found.insert(cycle.members.clone(), cycle),
            }
        }
    }
    found.into_values().collect()
}
