//! The steps from a file to its standalone form, in order.

use super::document::Document;
use super::draft::{Draft, rejection};
use super::items::{items_named, subject, suspects};
use super::marks::{Mark, Marks, parsable};
use super::polish::polish;
use super::receivers::unrelated;
use super::rewrite::{Rewritten, Setting};
use super::surroundings::surroundings;
use super::tools::{Diagnostic, Job, Problem, Tools};
use super::units;
use crate::names::span_text;
use crate::rust::emit::readable::temporaries::shorten_in_pieces;
use crate::rust::emit::report::Report;
use crate::rust::inspect::layout::{Edit, apply};
use crate::rust::inspect::{GroupReport, describe, in_cps};
use crate::rust::syntax::{Edition, MacroSources};
use crate::rust::tree::facts::{Facts, Found, Purpose, Subject};
use proc_macro2::TokenStream;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

/// A draft settles the calls and the chains, and the next one the variables. The answers for a chain
/// that only a settled call has shown take one more.
const DRAFTS: usize = 3;

#[derive(Clone, Default)]
pub struct Request<'a> {
    pub text: &'a str,
    pub path: Option<PathBuf>,
    pub edition: Edition,
    /// An unmarked function, in place of the marked ones.
    pub function: Option<&'a str>,
    /// The root of its crate, if the file is part of a cargo project, and so must compile.
    pub crate_root: Option<&'a str>,
    /// Whether to take only the blocks of `cps!` that have a standalone form, and leave the other marks.
    pub is_lenient: bool,
}

/// What became of the checks of `cps!`.
#[derive(PartialEq, Debug)]
pub enum Checked {
    All,
    /// The build leaves these functions out.
    Except(Vec<String>),
    /// There is no compiler, or it rejects the source.
    None,
}

pub struct Written {
    pub text: String,
    pub checked: Checked,
    /// What rustc has come to say about the rest of the crate, such as that a macro is no longer used.
    pub warnings: Vec<String>,
    /// Whether macros are left in the text.
    pub has_marks: bool,
    /// The names of the functions that were rewritten.
    pub names: Vec<String>,
    /// The tokens of the new code, which know where they came from.
    pub items: Vec<TokenStream>,
    reports: Vec<Report>,
}

impl Written {
    /// The same functions in continuation-passing style.
    pub fn in_cps(self) -> syn::Result<in_cps::Listing> {
        in_cps::all(self.reports)
    }

    pub fn groups(mut self) -> Vec<GroupReport> {
        for (group, compiled) in
            self.reports.iter_mut().filter_map(|report| report.machine.as_mut())
        {
            shorten_in_pieces(group, compiled);
        }
        self.reports.into_iter().map(describe).collect()
    }
}

/// One attempt, with a given set of marks.
struct Attempt<'a> {
    request: &'a Request<'a>,
    marks: Vec<&'a Mark>,
    removed: Vec<Range<usize>>,
    /// The source with spaces in place of what is removed.
    plain: String,
    file: syn::File,
    facts: Facts,
    /// What only decides which functions are in the cycle.
    unrelated: HashMap<Subject, Found>,
    warnings: Vec<String>,
    macro_sources: Rc<MacroSources>,
}

fn unless_any(mut problems: Vec<Problem>) -> Result<(), Vec<Problem>> {
    let mut seen = Vec::new();
    problems.retain(|problem| {
        !seen.contains(problem) && {
            seen.push(problem.clone());
            true
        }
    });
    if problems.is_empty() { Ok(()) } else { Err(problems) }
}

impl Attempt<'_> {
    fn rewrite(&mut self, purpose: Purpose) -> Result<Vec<Rewritten>, Vec<Problem>> {
        self.facts.purpose = purpose;
        let setting = Setting {
            facts: Rc::new(self.facts.clone()),
            macro_sources: self.macro_sources.clone(),
        };
        let units = match self.request.function {
            Some(name) => {
                let known =
                    self.unrelated.clone().into_iter().chain(self.facts.known.clone()).collect();
                units::named(&self.file, name, &Rc::new(Facts { known, ..Facts::default() }))
                    .map(|unit| vec![unit])
            }
            None => units::marked(
                &self.file,
                &Vec::from_iter(self.marks.iter().map(|mark| mark.extent.clone())),
            ),
        };
        let all = Vec::from_iter(
            units.map_err(|problem| vec![problem])?.iter().map(|unit| setting.rewrite(unit)),
        );
        self.facts.asked = setting.facts.asked.clone();
        unless_any(all.iter().flat_map(|unit| unit.problems.clone()).collect())?;
        Ok(all)
    }

    /// What rustc says of the source, if it accepts that.
    fn baseline(&self, tools: &mut dyn Tools) -> Result<Option<Vec<Diagnostic>>, Vec<Problem>> {
        let Some(said) = tools.compile(&self.plain, Job::Lint) else { return Ok(None) };
        // Plain Rust does not have `become` yet, and the drafts will show any other error.
        let is_error = |said: &&Diagnostic| said.is_error && !said.message.contains("`become`");
        match said.iter().find(is_error) {
            Some(error) if self.request.crate_root.is_some() => Err(vec![Problem {
                message: format!(
                    "the checks cannot run, since the crate does not compile: {}",
                    error.message
                ),
                range: error.range.clone(),
            }]),
            error => Ok(error.is_none().then_some(said)),
        }
    }

    fn check_and_ask(&mut self, tools: &mut dyn Tools) -> Result<(), Vec<Problem>> {
        for round in 0..DRAFTS {
            self.facts.known.retain(|subject, _| !matches!(subject, Subject::Variable(..)));
            let draft = Draft::new(&self.plain.clone(), &self.rewrite(Purpose::Draft)?);
            let said = tools.compile(&draft.text, if round == 0 { Job::Check } else { Job::Ask });
            let said =
                said.ok_or_else(|| vec![Problem::general("rustc could not build the checks")])?;
            unless_any(draft.problems(&said, round == 0))?;
            if !draft.learn(&said, &mut self.facts) {
                break;
            }
        }
        Ok(())
    }

    /// An attribute protects calls that no machine can see, so taking it away must not go unnoticed.
    fn refuse_idle_attributes(&self, all: &[Rewritten]) -> Result<(), Vec<Problem>> {
        let keys =
            Vec::from_iter(all.iter().flat_map(|unit| &unit.functions).map(|own| own.place.key()));
        let idle = self
            .marks
            .iter()
            .filter(|mark| mark.is_attribute && !keys.iter().any(|key| mark.extent.contains(key)));
        let message = "this attribute marks no function that is seen to call itself, so nothing could take its \
            place; mark all the functions of the cycle, or keep the macro";
        unless_any(
            idle.map(|mark| Problem {
                message: message.to_owned(),
                range: mark.removed.first().cloned(),
            })
            .collect(),
        )
    }

    /// Writes the code, and does so again without shortcuts for each function that rustc rejects.
    fn write(
        &mut self,
        baseline: Option<&[Diagnostic]>,
        tools: &mut dyn Tools,
    ) -> Result<(Document, Vec<Rewritten>), Vec<Problem>> {
        loop {
            let all = self.rewrite(Purpose::Standalone)?;
            self.refuse_idle_attributes(&all)?;
            let mut document = Document::new(
                [self.request.text, &self.plain],
                &self.marks,
                &self.removed,
                &all,
                self.request.edition,
            )
            .map_err(|error| vec![error.into()])?;
            document.format(tools);
            let Some((baseline, said)) =
                baseline.and_then(|own| Some((own, tools.compile(&document.text, Job::Lint)?)))
            else {
                return Ok((document, all));
            };
            let (items, mut problems, mut is_retried) =
                (items_named(&document.text, &document.names), Vec::new(), false);
            let before = items_named(&self.plain, &document.names);
            let confirmed = self.facts.confirmed.clone();
            for error in said.iter().filter(|said| said.is_error) {
                let suspects = suspects(subject(error, &items, &document), &items, &before, &all);
                for key in suspects.iter().map(|place| span_text(place.name.span())) {
                    is_retried |= confirmed.contains(&key);
                    self.facts.confirmed.remove(&key);
                }
                let message = rejection(error);
                problems.push(Problem {
                    message,
                    range: suspects.first().map(|place| place.name.span().byte_range()),
                });
            }
            if !is_retried {
                unless_any(problems)?;
                let is_own = |said: &&Diagnostic| {
                    before.iter().any(|item| {
                        said.range.iter().any(|range| item.extent.contains(&range.start))
                    })
                };
                let known = BTreeSet::from_iter(
                    baseline.iter().filter(is_own).map(|said| said.code.clone()),
                );
                let is_new = |said: &Diagnostic| {
                    !said.code.is_empty() && baseline.iter().all(|old| old.message != said.message)
                };
                let others = polish(&mut document, said, &known, tools).into_iter().filter(is_new);
                self.warnings = others.map(|said| said.message).collect();
                return Ok((document, all));
            }
        }
    }

    fn run(mut self, tools: &mut dyn Tools) -> Result<Written, Vec<Problem>> {
        if let Some(name) = self.request.function {
            let widest =
                units::named(&self.file, name, &Rc::default()).map_err(|problem| vec![problem])?;
            self.unrelated = unrelated(&self.plain, &widest, tools);
        }
        let drafted = self.rewrite(Purpose::Draft)?;
        self.facts.asked.take();
        let has_work = drafted.iter().any(|unit| !unit.functions.is_empty());
        let baseline = if has_work { self.baseline(tools)? } else { None };
        let mut unchecked = Vec::new();
        if baseline.is_some() {
            self.facts.has_compiler = true;
            self.check_and_ask(tools)?;
            for place in drafted.iter().flat_map(|unit| &unit.functions).map(|own| &own.place) {
                match self.facts.of(Subject::Function, place.name.span()) {
                    Some(_) => _ = self.facts.confirmed.insert(span_text(place.name.span())),
                    None => unchecked.push(place.name.to_string()),
                }
            }
        }
        let (document, all) = self.write(baseline.as_deref(), tools)?;
        let checked = match baseline {
            None if has_work => Checked::None,
            _ if unchecked.is_empty() => Checked::All,
            _ => Checked::Except(unchecked),
        };
        let bodies = all
            .iter()
            .flat_map(|unit| &unit.functions)
            .flat_map(|own| &own.forms)
            .map(|(_, (_, body))| body);
        let items = all
            .iter()
            .flat_map(|unit| &unit.items)
            .map(|(_, item)| item)
            .chain(bodies)
            .cloned()
            .collect();
        let names = all
            .iter()
            .flat_map(|unit| &unit.functions)
            .map(|own| crate::names::unraw(&own.place.name))
            .collect();
        let reports = all.into_iter().flat_map(|unit| unit.reports).collect();
        Ok(Written {
            text: document.text,
            checked,
            warnings: self.warnings,
            has_marks: false,
            names,
            items,
            reports,
        })
    }
}

fn attempt(
    request: &Request<'_>,
    marks: Vec<&Mark>,
    imports: &[Range<usize>],
    tools: &mut dyn Tools,
) -> Result<Written, Vec<Problem>> {
    unless_any(marks.iter().flat_map(|mark| mark.problems.clone()).collect())?;
    let removed =
        Vec::from_iter(marks.iter().flat_map(|mark| &mark.removed).chain(imports).cloned());
    let blank = |range: &Range<usize>| {
        let spaces =
            request.text[range.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' });
        Edit { range: range.clone(), text: spaces.collect() }
    };
    let plain = apply(&parsable(request.text), &Vec::from_iter(removed.iter().map(blank))).0;
    let tokens: TokenStream =
        plain.parse().map_err(|error| vec![syn::Error::from(error).into()])?;
    let surroundings = surroundings(&tokens, request.crate_root);
    let file = syn::parse2(tokens).map_err(|error| vec![error.into()])?;
    let facts = Facts { surroundings, edition: request.edition, ..Facts::default() };
    let macro_sources = MacroSources::around(request.path.iter().cloned().collect());
    Attempt {
        request,
        marks,
        removed,
        plain,
        file,
        facts,
        unrelated: HashMap::new(),
        warnings: Vec::new(),
        macro_sources,
    }
    .run(tools)
}

pub fn standalone(request: &Request<'_>, tools: &mut dyn Tools) -> Result<Written, Vec<Problem>> {
    let tokens: TokenStream =
        parsable(request.text).parse().map_err(|error| vec![syn::Error::from(error).into()])?;
    let Marks { all, imports, other_uses } = Marks::find(tokens);
    if let Some(name) = request.function {
        let marked = |mark: &&Mark| {
            mark.is_attribute
                && request.text[mark.extent.clone()]
                    .contains(&format!("fn {}", name.rsplit(':').next().unwrap_or(name)))
        };
        let message =
            "this marks the function already; leave out `--function` to take the marked functions";
        unless_any(
            all.iter()
                .filter(marked)
                .map(|mark| Problem {
                    message: message.to_owned(),
                    range: mark.removed.first().cloned(),
                })
                .collect(),
        )?;
        return attempt(request, Vec::new(), &[], tools);
    }
    if !request.is_lenient {
        let message = "nothing in this file is marked; name a function with `--function NAME`";
        unless_any(
            [other_uses, Vec::from_iter(all.is_empty().then(|| Problem::general(message)))]
                .concat(),
        )?;
        return attempt(request, all.iter().collect(), &imports, tools);
    }
    let mut marks = Vec::from_iter(all.iter().filter(|mark| !mark.is_attribute));
    loop {
        let has_marks = marks.len() < all.len() || !other_uses.is_empty();
        match attempt(request, marks.clone(), if has_marks { &[] } else { &imports }, tools) {
            Ok(written) => return Ok(Written { has_marks, ..written }),
            Err(problems) if marks.is_empty() => return Err(problems),
            Err(problems) => {
                let is_hit = |mark: &Mark| {
                    problems
                        .iter()
                        .any(|own| own.range.iter().any(|at| mark.extent.contains(&at.start)))
                };
                let hit = Vec::from_iter(
                    marks.iter().filter(|mark| is_hit(mark)).map(|mark| mark.extent.clone()),
                );
                marks.retain(|mark| {
                    !hit.is_empty() && !hit.iter().any(|own| own.contains(&mark.extent.start))
                });
            }
        }
    }
}
