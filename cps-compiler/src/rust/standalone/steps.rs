//! The steps from a file to its standalone form, in order.

use super::document::Document;
use super::draft::{Draft, rejection};
use super::marks::{Mark, Marks, parsable};
use super::polish::{Named, items_named, polish, subject};
use super::rewrite::{Rewritten, Setting};
use super::tools::{Diagnostic, Job, Problem, Tools};
use super::units::{self, Place};
use crate::names::{each_token, has_word, is_listed, span_text, unraw};
use crate::rust::emit::report::Report;
use crate::rust::inspect::in_cps;
use crate::rust::inspect::layout::{Edit, apply};
use crate::rust::syntax::{Edition, MacroSources};
use crate::rust::tree::facts::{Facts, Purpose, Subject, Surroundings};
use proc_macro2::{TokenStream, TokenTree};
use std::collections::BTreeSet;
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
    /// Whether macros are left in the text.
    pub has_marks: bool,
    reports: Vec<Report>,
}

impl Written {
    /// The same functions in continuation-passing style.
    pub fn in_cps(self) -> syn::Result<String> {
        in_cps::all(self.reports)
    }
}

fn surroundings(tokens: &TokenStream, root: Option<&str>) -> Surroundings {
    let mut found = Surroundings { has_std: true, ..Surroundings::default() };
    for (is_own, tokens) in
        [(true, tokens.clone()), (false, root.unwrap_or_default().parse().unwrap_or_default())]
    {
        found.has_std &= !has_word(&tokens, &["no_std"]);
        let mut words: Vec<String> = Vec::new();
        each_token(tokens, &mut |token| match token {
            TokenTree::Ident(name) => words.push(unraw(name)),
            TokenTree::Punct(punct) => words.push(punct.to_string()),
            _ => {}
        });
        for (at, word) in words.iter().enumerate().skip(1) {
            let (before, after) = (words[at - 1].as_str(), &words[at + 1..]);
            if is_listed(before, &["struct", "enum", "union", "trait", "type"]) {
                found.declared.insert(word.clone());
            }
            let is_used = after.first().is_none_or(|next| next != ";") && before != "use";
            found.has_vec |= is_own
                && word == "Vec"
                && (before != ":" || !is_used || words[at.saturating_sub(2)] != ":");
            found.has_glob |= is_own && word == "*" && before == ":";
            let is_destructor =
                before == "fn" && after.starts_with(&["&", "mut", "self"].map(String::from));
            found.hides_drop |=
                word == "drop" && is_listed(before, &["fn", "let", "as"]) && !is_destructor;
        }
        found.words.extend(words.into_iter().filter(|_| is_own));
    }
    // A file by itself may become part of a crate without `std`.
    let needs_std = root.is_some()
        || found.words.iter().any(|word| is_listed(word, &["std", "println", "main"]));
    found.has_std &= needs_std;
    found.has_vec = (found.has_vec || found.has_std) && !found.declared.contains("Vec");
    found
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

/// The functions that an error in `item` is about. That is one of `now`, which were `before` in the source.
fn suspects<'a>(
    item: Option<&Named>,
    now: &[Named],
    before: &[Named],
    all: &'a [Rewritten],
) -> Vec<&'a Place> {
    let places = |unit: &'a Rewritten| unit.functions.iter().map(|own| &own.place);
    let Some(item) = item else { return all.iter().flat_map(places).collect() };
    let is_namesake = |other: &&Named| other.name == item.name;
    let number =
        now.iter().filter(is_namesake).take_while(|other| other.extent != item.extent).count();
    let hosts =
        |unit: &&Rewritten| unit.items.iter().any(|(_, items)| has_word(items, &[&item.name]));
    let namesakes =
        Vec::from_iter(all.iter().flat_map(places).filter(|place| place.name == item.name));
    if namesakes.is_empty() {
        return all
            .iter()
            .filter(hosts)
            .skip(number.min(all.iter().filter(hosts).count().saturating_sub(1)))
            .take(1)
            .flat_map(places)
            .collect();
    }
    // A function has several forms if its `#[cfg]`s make a difference, and then the numbers differ.
    let is_counted =
        before.iter().filter(is_namesake).count() == now.iter().filter(is_namesake).count();
    let source = before.iter().filter(is_namesake).nth(number).filter(|_| is_counted);
    namesakes
        .into_iter()
        .filter(|place| source.is_none_or(|own| own.extent.contains(&place.key())))
        .collect()
}

impl Attempt<'_> {
    fn rewrite(&mut self, purpose: Purpose) -> Result<Vec<Rewritten>, Vec<Problem>> {
        self.facts.purpose = purpose;
        let setting = Setting {
            facts: Rc::new(self.facts.clone()),
            macro_sources: self.macro_sources.clone(),
        };
        let units = match self.request.function {
            Some(name) => units::named(&self.file, name, &setting.facts).map(|unit| vec![unit]),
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
            let mut document =
                Document::new([self.request.text, &self.plain], &self.marks, &self.removed, &all)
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
                polish(&mut document, said, &known, tools);
                return Ok((document, all));
            }
        }
    }

    fn run(mut self, tools: &mut dyn Tools) -> Result<Written, Vec<Problem>> {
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
        let reports = all.into_iter().flat_map(|unit| unit.reports).collect();
        Ok(Written { text: document.text, checked, has_marks: false, reports })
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
    Attempt { request, marks, removed, plain, file, facts, macro_sources }.run(tools)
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
