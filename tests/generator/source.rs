//! Writes many programs into one file, each in several variants.

use super::programs::Program;

/// The name of each variant, and what goes before and after the marked item.
pub const VARIANTS: [(&str, &str, &str); 7] = [
    ("plain", "", ""),
    ("cps", "cps::cps! {", "}"),
    ("attribute", "#[cps::stack_safe(OPTIONS)]", ""),
    ("segments", "#[cps::stack_safe(engine = \"segments\")]", ""),
    // With `max_bytes` no level is native, and what the machine does not take runs on `pinned`.
    ("pinned", "#[cps::rt::stack_safe_without_segments(max_bytes = 1 << 28)]", ""),
    ("saved", "cps::cps! {", "}"),
    ("stepped", "cps::cps! { #![cps(engine = \"pinned\")]", "}"),
];

/// The marked item and the entry of a variant. Two of them run `f0` as a machine, a step at a time,
/// only take programs of free functions, and only run with the feature `serde`.
pub fn adapted(name: &str, Program { marked, entry, .. }: &Program) -> Option<(String, String)> {
    let options = match name {
        "saved" => "machine = start, restore = restore",
        "stepped" => "machine = start",
        _ => return Some((marked.clone(), entry.clone())),
    };
    let (path, arguments) = entry.split_once("f0(").filter(|_| !marked.starts_with("impl"))?;
    let (arguments, state) = arguments.rsplit_once("&mut ")?;
    let entry = format!("{name}!({path}start, {path}restore, ({arguments}), ({state})");
    Some((marked.replace("pub fn f0", &format!("#[cps({options})] pub fn f0")), entry))
}

/// Each case declares these itself, since it adds methods to them.
const OWN_TYPES: &str = "pub struct Walker { state: State } pub struct Node(G); static ROOT: Node \
    = Node(G(1)); impl Node { fn next(&self) -> &Node { self.0.id(); self } fn other(&self) -> \
    &Other { self.0.id(); &OTHER } }";

/// Defines an item that holds fragments, each of which would come apart without its grouping.
const FRAGMENTS: &str = "macro_rules! define { ($sum:expr, $cast:expr, $either:expr, $range:expr) \
    => { ITEM } } define!(log('m', 1) + 2, 300_u32 as u8, log('m', 0) == 0 || log('m', 1) == 0, \
    0..log('m', 2));";

/// The index of a program, and of a variant.
pub type Case = (usize, usize);

/// A file with one line for each case, after the first.
pub fn source_of(programs: &[Program], cases: &[Case]) -> String {
    let module = |&(program, variant): &Case| {
        let (name, before, after) = VARIANTS[variant];
        let Program { macros, options, .. } = &programs[program];
        let (marked, entry) = adapted(name, &programs[program]).unwrap();
        let before = before.replace("OPTIONS", options);
        let item = format!("{before} {} {after}", marked.replace('\n', " "));
        let item = if marked.contains('$') { FRAGMENTS.replace("ITEM", &item) } else { item };
        format!(
            "mod {name}{program} {{ use crate::*; {OWN_TYPES} {macros} {item} pub fn entry(n: \
             u32) -> Result<u32, u32> {{ {entry} }} }}\n"
        )
    };
    let entry = |&(program, variant): &Case| {
        format!("({program}, plain{program}::entry, {}{program}::entry),", VARIANTS[variant].0)
    };
    let (modules, entries): (String, String) =
        cases.iter().map(|case| (module(case), entry(case))).unzip();
    format!(
        "#![allow(unconditional_panic, dead_code, unused_macros)] {}\n\
         {modules}fn main() {{ run(&[{entries}]) }}\n{}",
        include_str!("macros.rs").replace('\n', " "),
        include_str!("prelude.rs")
    )
}
