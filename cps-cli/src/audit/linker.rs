//! Finds what each function may call, also through `dyn`, function pointers and the formatter.

use super::ir::{FunctionId, Program, UseKind};
use super::items::words;
use super::names::{implementor_of, last_name, trait_of};
use super::nodes::{Edge, Node};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// The edges of each node.
pub fn edges(program: &Program, nodes: &[Node]) -> Vec<Vec<Edge>> {
    let in_tables = program.tables.iter().flatten().map(|&(slot, id)| (Some(slot), id));
    let is_taken =
        |&id: &usize| program.functions[id].is_address_taken && last_name(&nodes[id].name) != "fmt";
    let taken = (0..nodes.len()).filter(is_taken).map(|id| (None, id));
    let is_own_method =
        |&id: &usize| nodes[id].site.is_some() && trait_of(&nodes[id].name).is_some();
    let methods = (0..nodes.len()).filter(is_own_method).collect();
    let mut linker =
        Linker { program, nodes, targets: HashMap::new(), methods, lines: HashMap::new() };
    for (slot, id) in in_tables.chain(taken) {
        linker.targets.entry((slot, &program.functions[id].signature)).or_default().insert(id);
    }
    (0..nodes.len()).map(|caller| linker.edges(caller)).collect()
}

struct Linker<'a> {
    program: &'a Program,
    nodes: &'a [Node],
    /// The functions in each slot of any table, and those whose address is taken, by signature.
    targets: HashMap<(Option<usize>, &'a str), BTreeSet<FunctionId>>,
    /// The methods of the user's trait impls. A library's users may make the trait objects, so these
    /// need not stand in any table.
    methods: Vec<FunctionId>,
    lines: HashMap<PathBuf, Vec<String>>,
}

impl Linker<'_> {
    /// The words on a line of the user's code.
    fn words_at(&mut self, file: &Path, line: usize) -> Vec<String> {
        let read = || {
            std::fs::read_to_string(file).unwrap_or_default().lines().map(str::to_owned).collect()
        };
        let text = self
            .lines
            .entry(file.to_owned())
            .or_insert_with(read)
            .get(line.wrapping_sub(1))
            .cloned();
        words(text.unwrap_or_default())
    }

    /// What a call through a pointer in `caller` may reach. IR does not name the trait, so the
    /// method must be written at the call, or the trait must occur in the caller's type arguments.
    fn indirect(
        &mut self,
        caller: FunctionId,
        slot: Option<usize>,
        signature: &str,
        line: Option<usize>,
    ) -> Vec<FunctionId> {
        let (nodes, program) = (self.nodes, self.program);
        let name = &program.functions[caller].name;
        let own_file = nodes[caller]
            .place
            .as_ref()
            .filter(|_| nodes[caller].site.is_none_or(|(_, is_drop)| !is_drop));
        let written = own_file
            .zip(line)
            .map(|((file, _), line)| self.words_at(file, line))
            .unwrap_or_default();
        let names_trait = |method: &FunctionId| {
            trait_of(&nodes[*method].name).is_some_and(|own| name.contains(&format!("dyn {own}")))
        };
        if slot == Some(0) {
            let tables = program.tables.iter().filter(|table| {
                table.iter().any(|(_, method)| {
                    names_trait(method) && !nodes[*method].name.contains("core::ops::function::")
                })
            });
            let in_tables = tables.filter_map(|table| table.first().filter(|(slot, _)| *slot == 0));
            let implementors = self.methods.iter().filter(|method| names_trait(method));
            let drops: BTreeSet<String> = implementors
                .filter_map(|&method| own_implementor(&nodes[method].name))
                .map(|own| format!("drop of {own}"))
                .collect();
            let others = (0..nodes.len()).filter(|&id| drops.contains(&nodes[id].name));
            return in_tables.map(|&(_, drop)| drop).chain(others).collect();
        }
        let fits = |target: &&FunctionId| {
            let node = &nodes[**target];
            let is_callable = node.is_closure || node.name.contains("core::ops::function::");
            match slot {
                None => own_file.is_some() && (node.place.is_some() || is_callable),
                Some(_) if is_callable => {
                    own_file.is_some()
                        || (name.contains("dyn ")
                            && name.contains("core::ops::function::Fn")
                            && !name.contains("cps_runtime::"))
                }
                Some(_) => {
                    names_trait(target) || written.iter().any(|word| word == last_name(&node.name))
                }
            }
        };
        let is_meant = |&&method: &&FunctionId| {
            let own = last_name(&nodes[method].name);
            let is_passed_on = names_trait(&method) && own == last_name(&nodes[caller].name);
            slot.is_some()
                && program.functions[method].signature == signature
                && (is_passed_on || written.iter().any(|word| word == own))
        };
        let known = self.targets.get(&(slot, signature)).into_iter().flatten().filter(fits);
        known.chain(self.methods.iter().filter(is_meant)).copied().collect()
    }

    fn edges(&mut self, caller: FunctionId) -> Vec<Edge> {
        let (mut edges, program, nodes) = (Vec::new(), self.program, self.nodes);
        for used in &program.functions[caller].uses {
            let edge =
                |is_possible: bool| move |to: FunctionId| Edge { to, line: used.line, is_possible };
            match &used.kind {
                UseKind::Call(callee) => edges.push(edge(false)(*callee)),
                // The formatter calls what an argument points to.
                UseKind::Address(target)
                    if nodes[caller].name.contains("core::fmt::rt::Argument") =>
                {
                    edges.push(edge(false)(*target))
                }
                // A function whose code is elsewhere is taken to call the methods of what it is
                // given.
                UseKind::Table(table, Some(callee)) => {
                    let is_formatting = nodes[*callee].name.contains("core::fmt::");
                    let is_called = |method: &FunctionId| {
                        if is_formatting {
                            last_name(&nodes[*method].name) == "fmt"
                        } else {
                            !program.functions[*callee].is_defined
                                && !["core::", "std::", "alloc::"].iter().any(|own| {
                                    nodes[*callee].name.trim_start_matches('<').starts_with(own)
                                })
                        }
                    };
                    let methods = program.tables[*table]
                        .iter()
                        .filter(|(slot, _)| *slot > 0)
                        .map(|&(_, method)| method);
                    edges.extend(methods.filter(is_called).map(edge(!is_formatting)));
                }
                // A derived `Debug` with many fields stores them in an array.
                UseKind::Table(table, None) if last_name(&nodes[caller].name) == "fmt" => {
                    let methods = program.tables[*table].iter().map(|&(_, method)| method);
                    edges.extend(
                        methods
                            .filter(|&method| last_name(&nodes[method].name) == "fmt")
                            .map(edge(false)),
                    );
                }
                UseKind::Indirect { slot, signature } => edges.extend(
                    self.indirect(caller, *slot, signature, used.line).into_iter().map(edge(true)),
                ),
                UseKind::Address(_) | UseKind::Table(..) => {}
            }
        }
        edges.sort_by_key(|edge| (edge.to, edge.is_possible));
        edges.dedup_by_key(|edge| edge.to);
        edges
    }
}

/// The type of `<T as Trait>::method`, if the trait is of the same crate.
fn own_implementor(method: &str) -> Option<&str> {
    let krate = |path: &str| path.split("::").next().map(str::to_owned);
    implementor_of(method).filter(|own| trait_of(method).and_then(krate) == krate(own))
}
