//! Judges each cycle of the graph, and chooses the marks that would protect it.

use super::containment;
use super::cures::Cures;
use super::findings::{Cycle, Limit, Member, Status};
use super::items::{Item, ItemId, Slot};
use super::library::Library;
use super::marks::{Mark, Sort, limit_for};
use super::nodes::{Node, Role, reached};
use super::search::Search;
use std::collections::{BTreeMap, BTreeSet};

const DEFAULT_STACK: usize = 1 << 30;
/// A main thread has as much, so a smaller `stack` contains nothing.
const LEAST_STACK: usize = 8 << 20;

/// The value of a size such as `64 << 20`, unless it depends on anything.
fn value_of(size: &syn::Expr) -> Option<usize> {
    match size {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. }) => {
            number.base10_parse().ok()
        }
        syn::Expr::Paren(inner) => value_of(&inner.expr),
        syn::Expr::Binary(binary) => {
            match (value_of(&binary.left)?, binary.op, value_of(&binary.right)?) {
                (left, syn::BinOp::Mul(_), right) => left.checked_mul(right),
                (left, syn::BinOp::Shl(_), right) => {
                    left.checked_mul(2usize.checked_pow(right.try_into().ok()?)?)
                }
                _ => None,
            }
        }
        _ => None,
    }
}

pub struct Judge<'a> {
    cures: &'a Cures<'a>,
    nodes: &'a [Node],
    /// For each node, whether it can run without a `stack` above it.
    is_exposed: Vec<bool>,
    /// Whether it can run below one.
    is_below: Vec<bool>,
    /// Whether the workspace reaches it.
    is_used: Vec<bool>,
    /// The size of each `stack`, if that is a constant, and the nodes below it.
    stacks: Vec<(Option<usize>, Vec<bool>)>,
    /// Whether the members that lie in dependencies are named.
    names_all: bool,
}

impl<'a> Judge<'a> {
    pub fn new(cures: &'a Cures<'a>, names_all: bool) -> Judge<'a> {
        let (nodes, all) = (cures.nodes, 0..cures.nodes.len());
        let from = |is_start: &dyn Fn(usize) -> bool| {
            reached(nodes, all.clone().filter(|&id| is_start(id)), &|_| false)
        };
        let is_exposed = reached(nodes, all.clone().filter(|&id| nodes[id].is_entry), &|id| {
            nodes[id].reserves_stack
        });
        let sizes: BTreeSet<&String> = all
            .clone()
            .filter_map(|id| cures.item(id)?.scope.options.as_ref()?.get("stack"))
            .collect();
        let stack = |size: &String| {
            let has_it = |id: usize| {
                cures.item(id).and_then(|item| item.scope.options.as_ref()?.get("stack"))
                    == Some(size)
            };
            let bytes = if size.is_empty() {
                Some(DEFAULT_STACK)
            } else {
                syn::parse_str(size).ok().as_ref().and_then(value_of)
            };
            (bytes, from(&has_it))
        };
        let stacks = sizes.into_iter().map(stack).collect();
        Judge {
            cures,
            nodes,
            is_exposed,
            is_below: from(&|id| nodes[id].reserves_stack),
            is_used: from(&|id| nodes[id].is_own),
            stacks,
            names_all,
        }
    }

    fn member(&self, id: usize, line: Option<usize>) -> Option<Member> {
        let node = &self.nodes[id];
        let (file, own_line) = node.place.as_ref()?;
        let line = line.filter(|_| node.role != Role::Drop).unwrap_or(*own_line);
        Some(Member {
            file: self.cures.project.relative(file).into(),
            line,
            name: node.name.clone(),
        })
    }

    /// The reason in the comment that accepts a node. One on `impl Drop` is for the type's drop.
    fn accepted(&self, id: usize) -> Option<&String> {
        let item = self.cures.item(id)?;
        let mut destructors = self.cures.items.impls.iter().filter(|(name, ty, _)| {
            name == "Drop" && *ty == item.name && self.nodes[id].role == Role::Drop
        });
        item.scope
            .accepted
            .as_ref()
            .or_else(|| destructors.find_map(|(.., reason)| reason.as_ref()))
    }

    fn limits(&self, search: &Search<'_>, unlimited: &[usize]) -> Vec<Limit> {
        let is_function =
            |item: &&Item| item.signature().is_some_and(|own| own.constness.is_none());
        // A function that can return an error is the better place, so it comes first.
        let choice = |id: usize| {
            let can_fail = |item: &Item| {
                quote::ToTokens::to_token_stream(&item.signature().map(|own| &own.output))
                    .to_string()
                    .contains("Result")
            };
            Some((!can_fail(self.cures.item(id).filter(is_function)?), self.nodes[id].site?))
        };
        let left = |chosen: &[(bool, ItemId)]| {
            search.without(unlimited, &|id| {
                chosen.iter().any(|(_, site)| self.nodes[id].site == Some(*site))
            })
        };
        let limit = |(_, site): (bool, ItemId)| {
            let (item, project) = (&self.cures.items.all[site], self.cures.project);
            let function = Member {
                file: project.relative(&item.file).into(),
                line: item.line,
                name: item.name.clone(),
            };
            Limit {
                function,
                attribute: Library::of(project, &item.file).attribute(limit_for(item)),
            }
        };
        search.fewest(&choice, &left).0.into_iter().map(limit).collect()
    }

    /// The marks for the open parts of a cycle, and what is left without any.
    fn cure(&self, search: &Search<'_>, open: &[usize], cycle: &mut Cycle) {
        // A mark that this build leaves out would cure it, so it needs no second one.
        let is_off = |id: usize| {
            self.nodes[id].role == Role::Function
                && self.cures.item(id).is_some_and(|item| {
                    item.scope.options.is_some()
                        && !item.is_expanded
                        && item.warnings.is_empty()
                        && !matches!(item.slot, Slot::Mark(_))
                })
        };
        if let Some(&id) = open.iter().find(|&&id| is_off(id)) {
            cycle.reason = self.cures.mark(id).err();
            return;
        }
        if let Some(functions) = self.cures.must_be_marked_together(open) {
            match self.cures.mark_around(&functions) {
                Ok(mark) => cycle.marks.push(mark),
                Err(reason) => {
                    (cycle.reason, cycle.edit) = (Some(reason), self.cures.module_for(&functions))
                }
            }
            return;
        }
        let marks: BTreeMap<usize, Result<Mark, String>> = open
            .iter()
            .filter(|&&id| self.nodes[id].place.is_some())
            .map(|&id| (id, self.cures.mark(id)))
            .collect();
        let choice = |id: usize| marks.get(&id)?.as_ref().ok();
        let (chosen, rest) = search.fewest(&choice, &|chosen| {
            search.unprotected(open, &|id| choice(id).is_some_and(|mark| chosen.contains(&mark)))
        });
        (cycle.marks, cycle.incurable) = (chosen.into_iter().cloned().collect(), rest.concat());
        let obstacles = cycle.incurable.iter().filter_map(|id| {
            Some((
                !self.nodes[*id].is_own,
                self.nodes[*id].site.is_none(),
                marks.get(id)?.as_ref().err()?,
            ))
        });
        let erased = "it passes through a trait object that `drop` cannot follow; hold that in a `Deep<dyn Trait>`";
        cycle.reason = obstacles
            .min()
            .map(|(.., reason)| reason.clone())
            .or((!rest.is_empty()).then(|| erased.to_owned()));
    }

    fn judge(&self, search: &Search<'_>, part: &[usize]) -> Option<Cycle> {
        let nodes = self.nodes;
        let is_foreign = part.iter().all(|&id| !nodes[id].is_own);
        if is_foreign && !self.names_all && !self.is_used[part[0]] {
            return None;
        }
        let (unprotected, unlimited) = (
            search.unprotected(part, &|_| false),
            search.without(part, &|id| nodes[id].is_limited).concat(),
        );
        let mut open = search.unprotected(
            &search.without(&unprotected.concat(), &|id| self.accepted(id).is_some()).concat(),
            &|_| false,
        );
        let is_all_accepted = open.is_empty();
        let is_cramped = |id: usize| {
            self.stacks
                .iter()
                .any(|(size, below)| below[id] && size.is_some_and(|size| size <= LEAST_STACK))
        };
        open.retain(|rest| {
            self.is_exposed[rest[0]] || !self.is_below[rest[0]] || is_cramped(rest[0])
        });
        let status = match () {
            () if unprotected.is_empty() && unlimited.is_empty() => Status::Limited,
            () if unprotected.is_empty() => Status::Protected,
            () if is_all_accepted => Status::Accepted,
            () if open.is_empty() => Status::Contained,
            () => Status::Open,
        };
        let is_shown = |id: usize| {
            nodes[id].place.is_some() && (nodes[id].is_own || is_foreign || self.names_all)
        };
        let shown = open
            .iter()
            .chain(&unprotected)
            .map(Vec::as_slice)
            .chain([part])
            .find(|rest| rest.iter().any(|&id| is_shown(id)))?;
        let start = shown
            .iter()
            .copied()
            .filter(|&id| is_shown(id))
            .min_by_key(|&id| (nodes[id].role == Role::Closure, &nodes[id].place))?;
        let round = search.round(shown, start);
        let members = part
            .iter()
            .filter(|&&id| is_shown(id) && (nodes[id].role != Role::Closure || id == start));
        let bytes = nodes[start]
            .frame_bytes
            .map(|_| round.iter().filter_map(|(from, _)| nodes[*from].frame_bytes).sum::<usize>());
        let above: Option<Vec<usize>> =
            self.stacks.iter().filter(|(_, below)| below[start]).map(|(size, _)| *size).collect();
        let unlimited = search.without(&unlimited, &|id| self.accepted(id).is_some()).concat();
        let is_function = |&id: &usize| {
            nodes[id].is_own
                && matches!(nodes[id].role, Role::Function | Role::Closure | Role::Result)
        };
        let mut cycle = Cycle {
            members: members
                .filter_map(|&id| self.member(id, None))
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect(),
            path: round
                .iter()
                .filter(|(from, _)| is_shown(*from))
                .filter_map(|(from, edge)| self.member(*from, edge.line))
                .collect(),
            is_possible: search.follows_possible,
            status,
            is_foreign,
            reason: part
                .iter()
                .find_map(|&id| self.accepted(id))
                .filter(|_| status == Status::Accepted)
                .cloned(),
            marks: Vec::new(),
            edit: None,
            lacks_limit: unlimited.iter().any(is_function)
                && !part.iter().any(|&id| nodes[id].role == Role::Drop),
            limits: Vec::new(),
            bytes,
            depth: above
                .and_then(|sizes| sizes.into_iter().min()?.checked_div(bytes?))
                .filter(|_| status == Status::Contained),
            incurable: Vec::new(),
        };
        if cycle.lacks_limit {
            cycle.limits = self.limits(search, &unlimited);
        }
        if status == Status::Open {
            self.cure(search, &open.concat(), &mut cycle);
            if is_cramped(start) && !self.is_exposed[start] {
                cycle.reason =
                    Some("the `stack` above it is no larger than a thread's own 8 MiB".to_owned());
            }
            cycle.reason.get_or_insert_with(|| "nothing on it checks the stack".to_owned());
        }
        Some(cycle)
    }

    /// Every cycle, and the nodes that lie on any.
    pub fn cycles(&self) -> (Vec<Cycle>, BTreeSet<usize>) {
        let (mut found, mut recursive) = (BTreeMap::<Vec<Member>, Cycle>::new(), BTreeSet::new());
        for follows_possible in [false, true] {
            let search = Search { nodes: self.nodes, follows_possible };
            for part in search.cycles(0..self.nodes.len(), &|_, _| true) {
                let Some(mut cycle) = self.judge(&search, &part) else { continue };
                recursive.extend(part);
                // The instances of generic code are one finding, and the worst of them stands for all.
                match found.get_mut(&cycle.members) {
                    Some(known) => {
                        if cycle.status > known.status {
                            std::mem::swap(known, &mut cycle);
                        }
                        known.incurable.append(&mut cycle.incurable);
                    }
                    None => _ = found.insert(cycle.members.clone(), cycle),
                }
            }
        }
        (found.into_values().collect(), recursive)
    }

    /// The functions whose `stack` would contain the open cycles that no mark cures.
    pub fn stacks(&self, cycles: &[Cycle], recursive: &BTreeSet<usize>) -> Vec<Mark> {
        let open = cycles.iter().filter(|cycle| {
            cycle.status == Status::Open
                && self.cures.has_segments
                && !self.cures.project.is_for_wasm()
        });
        let ends: BTreeSet<usize> =
            open.flat_map(|cycle| cycle.incurable.iter().copied()).collect();
        let can_have_it = |id: usize| match self.nodes[id].role {
            Role::Closure | Role::Result => {
                self.nodes[id].is_entry && self.cures.item(id).is_some_and(Item::returns_steps)
            }
            role => role == Role::Function,
        };
        // A function that recurses would ask for its stack at each level, so others are preferred.
        let cost = |id: usize| {
            let site = self.nodes[id]
                .site
                .filter(|_| can_have_it(id) && self.cures.mark_of(id, Sort::Stack).is_ok())?;
            Some((site, if recursive.contains(&id) { 1000 } else { 1 }))
        };
        let chosen = containment::outer_functions(self.nodes, &ends, &cost);
        chosen.into_iter().map(|site| Mark::on(self.cures.items, site, Sort::Stack)).collect()
    }
}
