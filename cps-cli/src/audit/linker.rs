//! Finds what each function may call, also through `dyn`, function pointers and the formatter.

use super::ir::{FunctionId, Program, UseKind};
use super::items::{Items, Kind};
use super::names::{last_name, outermost, paths, trait_of, words};
use super::nodes::{Edge, Node, Role};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// The edges of each node, and what it hands on.
pub fn edges(program: &Program, nodes: &[Node], items: &Items) -> Vec<(Vec<Edge>, Vec<usize>)> {
    let in_tables = program.tables.iter().flatten().map(|&(slot, id)| (Some(slot), id));
    let is_taken =
        |&id: &usize| program.functions[id].is_address_taken && last_name(&nodes[id].name) != "fmt";
    let taken = (0..nodes.len()).filter(is_taken).map(|id| (None, id));
    let is_own_method = |&id: &usize| {
        nodes[id].site.is_some()
            && nodes[id].role != Role::Closure
            && trait_of(&nodes[id].name).is_some()
    };
    let methods = (0..nodes.len()).filter(is_own_method).collect();
    let mut linker =
        Linker { program, nodes, items, targets: HashMap::new(), methods, lines: HashMap::new() };
    for (slot, id) in in_tables.chain(taken) {
        linker.targets.entry((slot, &program.functions[id].signature)).or_default().insert(id);
    }
    (0..nodes.len()).map(|caller| (linker.edges(caller), linker.handed(caller))).collect()
}

struct Linker<'a> {
    program: &'a Program,
    nodes: &'a [Node],
    items: &'a Items,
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
        let own_file = nodes[caller].place.as_ref().filter(|_| nodes[caller].role != Role::Drop);
        let written = own_file
            .zip(line)
            .map(|((file, _), line)| self.words_at(file, line))
            .unwrap_or_default();
        let names_trait = |method: &FunctionId| {
            trait_of(&nodes[*method].name).is_some_and(|own| name.contains(&format!("dyn {own}")))
        };
        if slot == Some(0) {
            return self.destructors(name);
        }
        let fits = |target: &&FunctionId| {
            let node = &nodes[**target];
            let is_callable = node.role == Role::Closure
                || last_name(&node.name).starts_with('{')
                || node.name.contains("core::ops::function::");
            match slot {
                // In a dependency, a signature alone would tie unrelated functions together.
                None => own_file.is_some() && nodes[caller].is_own && (node.is_own || is_callable),
                Some(_) if is_callable => {
                    (own_file.is_some() && nodes[caller].is_own)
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
        // The method of a supertrait is known by the table that it stands in.
        let tables = program.tables.iter().filter(|table| {
            name.contains("dyn ")
                && !name.contains("core::ops::function::")
                && table.iter().any(|(_, method)| names_trait(method))
        });
        let inherited = tables.flatten().filter(|(own, method)| {
            Some(*own) == slot && program.functions[*method].signature == signature
        });
        known
            .chain(self.methods.iter().filter(is_meant))
            .chain(inherited.map(|(_, method)| method))
            .copied()
            .collect()
    }

    /// The drops that a function called `name` may run through the first slot of a trait object.
    fn destructors(&self, name: &str) -> Vec<FunctionId> {
        let (nodes, program, items) = (self.nodes, self.program, self.items);
        let Some((_, object)) = name.split_once("dyn ") else { return Vec::new() };
        let path = paths(object).find(|path| path.contains("::")).unwrap_or_default();
        let is_own = items
            .named(last_name(path))
            .any(|(_, item)| matches!(item.kind, Kind::Trait) && path.starts_with(&item.krate));
        // The arguments of a closure tell it from those of other trait objects.
        let arguments =
            object.split_once('<').map(|(_, rest)| &rest[..outermost(rest).nth(1).unwrap_or(0)]);
        let is_of_trait =
            |&(_, method): &(usize, FunctionId)| match path.strip_prefix("core::ops::function::") {
                Some(_) => arguments.is_some_and(|list| {
                    program.functions[method].name.contains(&format!("FnOnce<{list}>>::"))
                }),
                None => trait_of(&nodes[method].name) == Some(path),
            };
        let implementors: Vec<String> = items
            .impls
            .iter()
            .filter(|(own, ..)| is_own && own == last_name(path))
            .flat_map(|(_, ty, _)| words(ty))
            .collect();
        // The table of a trait without methods does not show its trait, and a macro may have written
        // its impls.
        let is_anonymous =
            implementors.is_empty() && !program.tables.iter().flatten().any(is_of_trait);
        let tables = program
            .tables
            .iter()
            .filter(|table| table.iter().any(is_of_trait) || (is_anonymous && table.len() == 1));
        let in_tables = tables
            .filter_map(|table| table.first().filter(|(slot, _)| *slot == 0))
            .map(|&(_, drop)| drop);
        let is_implementor = |&id: &usize| {
            nodes[id].role == Role::Drop
                && nodes[id].site.is_some_and(|site| implementors.contains(&items.all[site].name))
        };
        in_tables.chain((0..nodes.len()).filter(|_| is_own).filter(is_implementor)).collect()
    }

    /// The functions whose addresses `caller` passes on, alone or in a table. What is only there to
    /// be formatted is never dropped through its table.
    fn handed(&self, caller: FunctionId) -> Vec<usize> {
        let mut handed = Vec::new();
        for used in &self.program.functions[caller].uses {
            match used.kind {
                UseKind::Address(function) => handed.push(function),
                UseKind::Table(table, _) => {
                    let (table, mut methods) = (&self.program.tables[table], Vec::new());
                    methods.extend(
                        table.iter().filter(|(slot, _)| *slot > 0).map(|&(_, method)| method),
                    );
                    let is_only_shown =
                        matches!(methods[..], [only] if last_name(&self.nodes[only].name) == "fmt");
                    handed.extend(
                        table
                            .iter()
                            .filter(|(slot, _)| *slot > 0 || !is_only_shown)
                            .map(|&(_, function)| function),
                    );
                }
                UseKind::Call(_) | UseKind::Indirect { .. } => {}
            }
        }
        handed
    }

    fn is_of_a_closure(&self, table: usize) -> bool {
        self.program.tables[table]
            .iter()
            .any(|&(_, method)| self.nodes[method].name.contains("core::ops::function::"))
    }

    fn edges(&mut self, caller: FunctionId) -> Vec<Edge> {
        let (mut edges, program, nodes) = (Vec::new(), self.program, self.nodes);
        let name = nodes[caller].name.trim_start_matches('<');
        let is_standard = ["std::", "core::", "alloc::"].iter().any(|own| name.starts_with(own))
            && !name.starts_with("std::thread::")
            && nodes[caller].place.is_none();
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
                // The runtime passes a body on to another stack as a trait object.
                UseKind::Table(table, _)
                    if nodes[caller].name.starts_with("cps_runtime::segments::") =>
                {
                    edges.extend(
                        program.tables[*table].iter().map(|&(_, method)| edge(false)(method)),
                    );
                }
                // The standard library passes a closure to code that has no IR, as `Once` and
                // `catch_unwind` do. Only a new thread runs it on another stack.
                UseKind::Address(target) if nodes[caller].name.starts_with("std::panic") => {
                    edges.push(edge(false)(*target))
                }
                UseKind::Table(table, _) if is_standard && self.is_of_a_closure(*table) => {
                    edges.extend(
                        program.tables[*table]
                            .iter()
                            .filter(|(slot, _)| *slot > 0)
                            .map(|&(_, call)| edge(false)(call)),
                    );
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
