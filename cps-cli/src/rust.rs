//! The commands for Rust files.

use crate::source::{Failure, Source};
use crate::standalone;
use clap::ValueEnum;
use cps_compiler::machine::Machine;
use cps_compiler::rust::inspect::explain::{explanations, in_words};
use cps_compiler::rust::inspect::{GroupReport, Inspection, continuations, inspect};
use cps_compiler::rust::standalone::Written;
use cps_compiler::rust::{Edition, Segments};
use cps_compiler::text::format;
use proc_macro2::TokenStream;
use serde_json::Value;

/// The parser recurses once for each bracket.
const MAX_NESTING: usize = 2000;

#[derive(Clone, Copy, ValueEnum)]
pub enum Stage {
    /// Continuation-passing style, with each continuation as a closure
    Cps,
    /// The continuations as data: what each state holds, and where it goes
    Frames,
    /// The whole file with its machines, as Rust that compiles
    Machine,
}

fn errors(source: &Source, errors: impl IntoIterator<Item = syn::Error>) -> Failure {
    let messages: Vec<String> = errors
        .into_iter()
        .map(|error| source.diagnostic(&error.to_string(), error.span().byte_range()))
        .collect();
    Failure::Program(messages.join("\n\n"))
}

fn nesting(tokens: TokenStream) -> usize {
    let (mut deepest, mut pending) = (0, vec![(tokens, 0)]);
    while let Some((tokens, depth)) = pending.pop() {
        deepest = deepest.max(depth);
        pending.extend(tokens.into_iter().filter_map(|token| {
            if let proc_macro2::TokenTree::Group(group) = token {
                Some((group.stream(), depth + 1))
            } else {
                None
            }
        }));
    }
    deepest
}

/// The tokens of a file, if it is Rust.
pub fn tokens(source: &Source) -> Result<TokenStream, Failure> {
    let has_shebang = source.text.starts_with("#!") && !source.text.starts_with("#![");
    let text = if has_shebang { source.text.replacen("#!", "//", 1) } else { source.text.clone() };
    let unbalanced = |error: proc_macro2::LexError| {
        syn::Error::new(
            error.span(),
            "this is not valid Rust: a bracket, quote or comment is not closed",
        )
    };
    let tokens: TokenStream = text.parse().map_err(|error| errors(source, unbalanced(error)))?;
    if nesting(tokens.clone()) > MAX_NESTING {
        return Err(Failure::Program(format!(
            "error: {} is nested deeper than the limit of {MAX_NESTING}",
            source.name
        )));
    }
    syn::parse2::<syn::File>(tokens.clone()).map_err(|error| errors(source, error))?;
    Ok(tokens)
}

fn read(
    source: &Source,
    edition: Edition,
    shows_checks: bool,
    segments: Segments,
) -> Result<Inspection, Failure> {
    Ok(inspect(tokens(source)?, Some(source.name.clone().into()), edition, shows_checks, segments))
}

fn compiled(source: &Source, edition: Edition, shows_checks: bool) -> Result<Inspection, Failure> {
    let inspection = read(source, edition, shows_checks, Segments::Native)?;
    if inspection.errors.is_empty() {
        Ok(inspection)
    } else {
        Err(errors(source, inspection.errors))
    }
}

fn title(group: &GroupReport) -> String {
    group.functions.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ")
}

fn no_machine(source: &Source) -> Failure {
    Failure::Program(format!(
        "error: no function in {} becomes a machine; `cps explain` says why for a marked one, and `cps expand --function NAME` takes an unmarked one",
        source.name
    ))
}

pub fn expand(
    source: &Source,
    stage: Stage,
    edition: Edition,
    shows_checks: bool,
    function: Option<&str>,
) -> Result<String, Failure> {
    let inspection = compiled(source, edition, shows_checks)?;
    // Only an unmarked function has no other form to show.
    let written = match stage {
        Stage::Machine if shows_checks => None,
        _ if function.is_some() => Some(standalone::for_reading(source, edition, function, false)?),
        _ => standalone::for_reading(source, edition, None, matches!(stage, Stage::Machine)).ok(),
    };
    let text = match (stage, written) {
        (Stage::Machine, Some(written)) if !written.has_marks => return Ok(written.text),
        (Stage::Machine, Some(written)) => {
            let rest = Source { name: source.name.clone(), text: written.text };
            return Ok(format(compiled(&rest, edition, false)?.expanded));
        }
        (Stage::Machine, None) => return Ok(format(inspection.expanded)),
        (Stage::Cps, written) => {
            let tokens = tokens(source)?;
            let text = written.map_or_else(|| continuations(tokens, edition), Written::in_cps);
            let text = text.map(|listing| listing.text);
            standalone::formatted(source, edition, text.map_err(|error| errors(source, error))?)
        }
        (Stage::Frames, written) => {
            let groups = written.map_or(inspection.groups, Written::groups);
            Vec::from_iter(groups.iter().filter_map(frames)).join("\n")
        }
    };
    if text.is_empty() { Err(no_machine(source)) } else { Ok(text) }
}

fn frames(group: &GroupReport) -> Option<String> {
    let registers = (!group.registers.is_empty())
        .then(|| format!("registers {}\n", group.registers.join(", ")));
    let table = group.machine.as_ref()?.table();
    Some(format!("machine for {}\n{}{table}", title(group), registers.unwrap_or_default()))
}

/// The machine that holds `function`, or the only one.
pub fn machine(source: &Source, function: Option<&str>) -> Result<Machine, Failure> {
    let mut groups = compiled(source, Edition::E2024, false)?.groups;
    groups.retain(|group| group.machine.is_some());
    let choices = groups.iter().map(title).collect::<Vec<_>>().join(", ");
    let is_named = |(name, _): &(String, _)| {
        function.is_none_or(|wanted| name == wanted || name.ends_with(&format!("::{wanted}")))
    };
    let mut wanted = groups.into_iter().filter(|group| group.functions.iter().any(is_named));
    match (wanted.next().and_then(|group| group.machine), wanted.next()) {
        _ if choices.is_empty() => Err(no_machine(source)),
        (Some(machine), other) if other.is_none() || function.is_some() => Ok(machine),
        _ => Err(Failure::Usage(format!(
            "error: choose a machine with `--function NAME`, from: {choices}"
        ))),
    }
}

pub fn explain(
    source: &Source,
    as_json: bool,
    edition: Edition,
    segments: Segments,
) -> Result<String, Failure> {
    let inspection = read(source, edition, false, segments)?;
    let is_explained = |error: &syn::Error| {
        inspection
            .groups
            .iter()
            .any(|group| group.obstacle.as_ref().is_some_and(|(at, _)| *at == error.span().start()))
    };
    if !inspection.errors.iter().all(is_explained) {
        return Err(errors(source, inspection.errors));
    }
    let functions = explanations(&source.text, &inspection);
    if as_json {
        return Ok(format!("{:#}\n", Value::Array(functions)));
    }
    if functions.is_empty() {
        return Ok(format!(
            "{} has no recursive function in `cps!` or under `#[stack_safe]`\n",
            source.name
        ));
    }
    Ok(functions
        .iter()
        .map(|function| in_words(function, &source.name))
        .collect::<Vec<_>>()
        .join("\n"))
}
