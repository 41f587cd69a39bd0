//! Links the functions of the IR into a call graph, and ties each to its place in the source.

use super::build::Project;
use super::ir::{Function, FunctionId, Program, UseKind};
use super::items::{ItemId, Items, Kind, words};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Default)]
pub enum Protection {
    #[default]
    None,
    /// It runs on a machine or on `pinned`, which takes over its direct calls only.
    Engine,
    /// It checks the stack or its depth, which protects every cycle through it.
    Guard,
}

#[derive(Default)]
pub struct Node {
    /// Without generic arguments.
    pub name: String,
    /// Its place, if it is code that the audit is about.
    pub place: Option<(PathBuf, usize)>,
    pub is_closure: bool,
    /// The item whose mark would protect it, and whether that needs `drop`.
    pub site: Option<(ItemId, bool)>,
    pub protection: Protection,
    /// For a drop: the types that it holds in a way that cannot be emptied, so that they need marks
    /// too.
    pub needs: Vec<ItemId>,
    pub frame_bytes: Option<usize>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub to: usize,
    pub line: Option<usize>,
    /// Whether it rests on a guess about a `dyn`, a function pointer or a name.
    pub is_possible: bool,
}

pub struct Graph {
    pub nodes: Vec<Node>,
    /// The items that rustc made code for, and whether that is the drop of a type.
    pub instantiated: BTreeSet<(ItemId, bool)>,
}

const GUARDS: &[&str] = &[
    "cps_runtime::segments::guard::",
    "cps_runtime::deep::entries::",
    "cps_runtime::deep::postponed::",
    "<cps_runtime::depth::Depth>::enter",
    "stacker::maybe_grow",
    "stacker::grow",
];
const ENGINES: &[&str] =
    &["cps_runtime::machine::", "cps_runtime::pinned::", "cps_runtime::shallow::outside"];
const DERIVED: &[&str] =
    &["clone", "fmt", "eq", "partial_cmp", "cmp", "hash", "serialize", "deserialize"];

/// `a::f::<T>` as `a::f`, and `<a::List<T> as Clone>::clone` as `<a::List as Clone>::clone`.
fn without_arguments(name: &str) -> String {
    let (mut text, mut depth, mut previous) = (String::new(), 0, ' ');
    for character in name.chars() {
        let opens = character == '<'
            && (depth > 0 || previous == ':' || previous == '_' || previous.is_alphanumeric());
        match character {
            _ if opens => {
                text.truncate(text.len() - if depth == 0 && text.ends_with("::") { 2 } else { 0 });
                depth += 1;
            }
            '>' if depth > 0 && previous != '-' => depth -= 1,
            _ if depth == 0 => text.push(character),
            _ => {}
        }
        previous = character;
    }
    text
}

fn last_name(name: &str) -> &str {
    name.rsplit("::").next().unwrap_or(name)
}

/// The trait of `<T as Trait>::method`.
fn trait_of(name: &str) -> Option<&str> {
    name.rsplit_once(" as ")?.1.split('>').next()
}

fn is_library(file: &Path) -> bool {
    let text = file.to_string_lossy().replace('\\', "/");
    ["/rustc/", "/rustlib/", "/rust/deps/", "/cps-runtime"].iter().any(|part| text.contains(part))
}

fn node(function: &Function, items: &Items, project: &Project) -> Node {
    let name = without_arguments(&function.name);
    let dropped = function
        .name
        .strip_prefix("core::ptr::drop_in_place::<")
        .and_then(|rest| rest.strip_suffix('>'))
        .map(without_arguments);
    if let Some((path, id)) = dropped.and_then(|path| items.type_at(&path).map(|id| (path, id))) {
        let place = Some((items.all[id].file.clone(), items.all[id].line));
        return Node {
            name: format!("drop of {path}"),
            place,
            site: Some((id, true)),
            needs: items.held_fast_by(id),
            frame_bytes: function.frame_bytes,
            ..Node::default()
        };
    }
    let is_audited =
        |file: &Path| !is_library(file) && (project.has_dependencies || project.owns(file));
    let place = function
        .place
        .as_ref()
        .filter(|(file, _)| is_audited(file))
        .map(|(file, line)| (file.to_path_buf(), *line));
    let site = place.as_ref().and_then(|(file, line)| {
        let fits = |item: &super::items::Item| {
            item.lines.contains(line)
                && match item.kind {
                    Kind::Function { .. } => item.name == last_name(&name),
                    Kind::Type { .. } => {
                        DERIVED.contains(&last_name(&name))
                            && name.contains(&format!("::{} as ", item.name))
                            && trait_of(&name).is_some_and(|own| {
                                own.starts_with("core::") && own != "core::fmt::Display"
                                    || own.starts_with("serde")
                            })
                    }
                }
        };
        items.in_file(file).filter(|(_, item)| fits(item)).last().map(|(id, _)| (id, false))
    });
    Node {
        is_closure: last_name(&name).starts_with('{'),
        name,
        place,
        site,
        frame_bytes: function.frame_bytes,
        ..Node::default()
    }
}

struct Linker<'a> {
    program: &'a Program,
    nodes: &'a [Node],
    /// The functions in each slot of any table, and those whose address is taken, by signature.
    targets: HashMap<(Option<usize>, &'a str), BTreeSet<FunctionId>>,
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
            return tables
                .filter_map(|table| table.first().filter(|(slot, _)| *slot == 0))
                .map(|&(_, drop)| drop)
                .collect();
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
        self.targets.get(&(slot, signature)).into_iter().flatten().filter(fits).copied().collect()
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

impl Graph {
    pub fn link(program: Program, items: &Items, project: &Project) -> Graph {
        let mut nodes: Vec<Node> =
            program.functions.iter().map(|function| node(function, items, project)).collect();
        let in_tables = program.tables.iter().flatten().map(|&(slot, id)| (Some(slot), id));
        let taken = (0..nodes.len())
            .filter(|&id| {
                program.functions[id].is_address_taken && last_name(&nodes[id].name) != "fmt"
            })
            .map(|id| (None, id));
        let mut linker = Linker {
            program: &program,
            nodes: &nodes,
            targets: HashMap::new(),
            lines: HashMap::new(),
        };
        for (slot, id) in in_tables.chain(taken) {
            linker.targets.entry((slot, &program.functions[id].signature)).or_default().insert(id);
        }
        let edges: Vec<Vec<Edge>> = (0..nodes.len()).map(|caller| linker.edges(caller)).collect();
        for (id, edges) in edges.into_iter().enumerate() {
            let calls = |prefixes: &[&str]| {
                edges.iter().any(|edge| {
                    prefixes.iter().any(|prefix| {
                        nodes[edge.to].name.starts_with(prefix)
                            || nodes[edge.to].name.trim_start_matches('<').starts_with(prefix)
                    })
                })
            };
            // The runtime's own walk over deep data keeps its steps on the heap.
            let is_walk = nodes[id].name.contains("cps_runtime::deep::")
                && !nodes[id].name.contains("::pointer::Deep as core::");
            let protection = if calls(GUARDS) || is_walk {
                Protection::Guard
            } else if calls(ENGINES) {
                Protection::Engine
            } else {
                Protection::None
            };
            (nodes[id].protection, nodes[id].edges) = (protection, edges);
            if is_walk {
                nodes[id].place = None;
            }
        }
        Graph { instantiated: nodes.iter().filter_map(|node| node.site).collect(), nodes }
    }
}
