//! Expands the macros of a whole file, and says what they did.

use super::{in_cps, tidy};
use crate::machine::ir::Machine;
use crate::names::regroup;
use crate::rust::cps_macro::parse_items;
use crate::rust::emit::report::Report;
use crate::rust::emit::session::Session;
use crate::rust::syntax::{Edition, Engine, MacroSources, Mode, Segments, cfg};
use crate::rust::tree::facts::{Facts, Purpose, Surroundings};
use proc_macro2::{Delimiter, LineColumn, TokenStream, TokenTree};
use quote::quote;
use std::path::PathBuf;

pub struct Inspection {
    pub expanded: TokenStream,
    /// In source order.
    pub groups: Vec<GroupReport>,
    pub errors: Vec<syn::Error>,
}

/// Functions that were compiled together.
#[derive(Default)]
pub struct GroupReport {
    pub functions: Vec<(String, LineColumn)>,
    /// Absent if `cps!` refused them.
    pub engine: Option<Engine>,
    /// Whether the attribute leaves them as they are, with a warning.
    pub is_unprotected: bool,
    /// What keeps them off the machine, and how to change it.
    pub obstacle: Option<(LineColumn, String)>,
    /// What the types must satisfy for the attribute to use the machine.
    pub conditions: Vec<String>,
    /// What they must satisfy for any engine to protect the functions.
    pub protected_if: Vec<String>,
    pub registers: Vec<String>,
    pub machine: Option<Machine>,
}

/// With `shows_checks`, the expansion keeps the code that only has rustc check something.
pub fn inspect(
    file: TokenStream,
    path: Option<PathBuf>,
    edition: Edition,
    shows_checks: bool,
    segments: Segments,
) -> Inspection {
    let mut session = Session {
        segments,
        macro_sources: MacroSources::around(path.into_iter().collect()),
        edition: Some(edition),
        is_readable: true,
        hides_checks: !shows_checks,
        ..Session::new(Mode::Cps)
    };
    let expanded =
        super::simplify::simplify(tidy::tidy(session.expand_all(file.clone()), &file), &file);
    let mut groups: Vec<GroupReport> = session.reports.into_iter().map(describe).collect();
    groups.sort_by_key(|group| group.functions[0].1);
    // A machine and `pinned` behind it are two reports, and the conditions of the second hold for both.
    for index in (1..groups.len()).rev() {
        if groups[index - 1].functions == groups[index].functions {
            groups[index - 1].protected_if = groups[index].protected_if.clone();
        }
    }
    let table = |group: &GroupReport| group.machine.as_ref().map(Machine::table);
    groups.dedup_by(|a, b| {
        a.functions == b.functions && a.engine == b.engine && table(a) == table(b)
    });
    Inspection { expanded, groups, errors: session.errors }
}

/// The machines of a file in continuation-passing style, without the help of rustc. Unlike the
/// standalone form, this also shows a function that has options or control forms.
pub fn continuations(file: TokenStream, edition: Edition) -> syn::Result<in_cps::Listing> {
    let surroundings = Surroundings { has_vec: true, has_std: true, ..Surroundings::default() };
    let facts = Facts { purpose: Purpose::Standalone, edition, surroundings, ..Facts::default() };
    let mut session = Session {
        edition: Some(edition),
        is_readable: true,
        hides_checks: true,
        facts: facts.into(),
        ..Session::new(Mode::Cps)
    };
    session.expand_all(file);
    match session.errors.into_iter().next() {
        Some(error) if session.reports.iter().all(|report| report.machine.is_none()) => Err(error),
        _ => in_cps::all(session.reports),
    }
}

pub fn describe(report: Report) -> GroupReport {
    let mut described = GroupReport {
        functions: report.functions.into_iter().map(|(name, span)| (name, span.start())).collect(),
        engine: report.engine,
        is_unprotected: report.is_unprotected,
        obstacle: report
            .obstacle
            .map(|refusal| (refusal.span.start(), refusal.message.to_string())),
        protected_if: report.protected_if,
        ..GroupReport::default()
    };
    if let Some((group, compiled)) = report.machine {
        described.registers = group
            .registers
            .iter()
            .filter_map(|register| Some(compiled.variables[register[0]?].ident.to_string()))
            .collect();
        (described.conditions, described.machine) =
            (compiled.checks.conditions, Some(compiled.machine));
    }
    described
}

/// The options of `[stack_safe(options)]` or `[path::stack_safe(options)]`.
fn attribute_options(token: &TokenTree) -> Option<TokenStream> {
    let TokenTree::Group(brackets) = token else { return None };
    let meta: syn::Meta = syn::parse2(brackets.stream())
        .ok()
        .filter(|_| brackets.delimiter() == Delimiter::Bracket)?;
    let is_ours = meta.path().segments.last()?.ident == "stack_safe";
    is_ours.then(|| meta.require_list().map(|list| list.tokens.clone()).unwrap_or_default())
}

impl Session {
    fn expand_all(&mut self, tokens: TokenStream) -> TokenStream {
        let is = |token: Option<&TokenTree>, text: &str| {
            token.is_some_and(|token| {
                !matches!(token, TokenTree::Group(_)) && token.to_string() == text
            })
        };
        let (tokens, mut output, mut at): (Vec<TokenTree>, Vec<TokenTree>, _) =
            (tokens.into_iter().collect(), Vec::new(), 0);
        while let Some(token) = tokens.get(at) {
            if let (true, Some(TokenTree::Group(input))) =
                (is(Some(token), "cps") && is(tokens.get(at + 1), "!"), tokens.get(at + 2))
            {
                while is(output.last(), ":") && is(output.iter().nth_back(1), ":") {
                    let has_name = matches!(output.iter().nth_back(2), Some(TokenTree::Ident(_)));
                    output.truncate(output.len() - 2 - usize::from(has_name));
                }
                let is_items = parse_items(input.stream()).is_some();
                output.extend(self.under_each_cfg(input.stream(), is_items, &|session, input| {
                    session.mode = Mode::Cps;
                    session.cps(input)
                }));
                at += 3 + usize::from(is_items && is(tokens.get(at + 3), ";"));
            } else if let Some(options) =
                tokens.get(at + 1).filter(|_| is(Some(token), "#")).and_then(attribute_options)
            {
                let is_body = |token: &TokenTree| {
                    matches!(
                        token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace
                    ) || is(Some(token), ";")
                };
                let end = tokens[at..]
                    .iter()
                    .position(is_body)
                    .map_or(tokens.len(), |body| at + body + 1);
                let item = tokens[at + 2..end].iter().cloned().collect();
                output.extend(self.under_each_cfg(item, true, &|session, item| {
                    if session.facts.is_standalone() {
                        return session.cps(item);
                    }
                    session.mode = Mode::Attribute;
                    session.stack_safe(options.clone(), item)
                }));
                at = end;
            } else {
                let is_definition = at >= 3 && is(tokens.get(at - 3), "macro_rules");
                output.push(match token {
                    TokenTree::Group(group) if !is_definition => {
                        regroup(group, self.expand_all(group.stream()))
                    }
                    _ => token.clone(),
                });
                at += 1;
            }
        }
        output.into_iter().collect()
    }

    fn under_each_cfg(
        &mut self,
        input: TokenStream,
        is_items: bool,
        expand: &dyn Fn(&mut Session, TokenStream) -> TokenStream,
    ) -> TokenStream {
        let Some(condition) = cfg::first_open_condition(input.clone()) else {
            return expand(self, input);
        };
        let [with, without] = [true, false].map(|holds| {
            self.under_each_cfg(cfg::assume(input.clone(), &condition, holds), is_items, expand)
        });
        if !is_items {
            return quote! {
                match () { #[cfg(#condition)] () => #with, #[cfg(not(#condition))] () => #without }
            };
        }
        let items = |code: TokenStream| {
            syn::parse2::<syn::File>(code).map(|file| file.items).unwrap_or_default()
        };
        let (with, without) = (items(with), items(without));
        quote!(#(#[cfg(#condition)] #with)* #(#[cfg(not(#condition))] #without)*)
    }
}
