//! A program from its text to each of its stages.

use super::output::Output;
use super::{read, tail_form, term};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::prepare::{accumulate, extents, first_class, handlers, order};
use crate::calculus::read::expand::Expanded;
use crate::calculus::read::{Notes, datum, misread, prelude, refused};
use crate::calculus::settings::{Order, Settings, Syntax};
use crate::calculus::stages::{Stage, contract, eopl, plotkin, tagged};
use crate::calculus::term::{Capture, HALT, NOWHERE, Node, SPREAD, Span, Term, Var, nodes};
use std::collections::BTreeSet;

/// Enough for the limits of the readers in a debug build, or else a fair share of the address space
/// that is left. Only the pages that are touched are ever used.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    let most: usize = if cfg!(target_family = "wasm") {
        32
    } else if usize::BITS < 64 {
        512
    } else {
        2047
    };
    let is_there = |mebibytes: &usize| {
        let mut trial = Vec::<u8>::new();
        trial.try_reserve_exact((mebibytes << 20) / 2 * 3).is_ok()
            && std::hint::black_box(&trial).capacity() > 0
    };
    let sizes = std::iter::successors(Some(most), |size| Some(size / 4).filter(|&size| size > 8));
    stacker::grow(sizes.into_iter().find(is_there).unwrap_or(8) << 20, work)
}

pub struct Program {
    pub term: Term,
    pub syntax: Syntax,
    first_class: Vec<(Var, Span)>,
    notes: Notes,
}

/// A warning for text that is to be read as `syntax`, and seems to be written in another.
pub fn misreading(text: &str, syntax: Syntax) -> Option<Diagnostic> {
    (syntax == Syntax::Scheme).then(|| misread::warning(text))?
}

impl Program {
    pub fn read(text: &str, syntax: Syntax) -> Result<Program, Diagnostic> {
        let (Expanded { term, first_class }, notes) = read::read(text, syntax)?;
        Ok(Program { term, syntax, first_class, notes })
    }

    pub fn replace_free(&mut self, replace: &dyn Fn(&str, Span) -> Option<Term>) {
        fn walk(term: &Term, replace: &dyn Fn(&str, Span) -> Option<Term>) -> Term {
            let _source = term.translating();
            match &**term {
                Node::Free(name, at) => replace(name, *at).unwrap_or_else(|| term.clone()),
                _ => term::map(term, &mut |child| walk(child, replace)),
            }
        }
        self.term = walk(&self.term, replace);
    }

    /// Gives a free variable a value, which is written as a datum.
    pub fn define(&mut self, name: &str, datum: &str) -> Result<(), Diagnostic> {
        let [value] = &datum::read_all(datum)?[..] else {
            return fail(NOWHERE, "expected one value");
        };
        let value = term::constant(value.quoted());
        self.replace_free(&|free, _| (free == name).then(|| value.clone()));
        Ok(())
    }

    /// The program with what it uses of the library. Only Scheme has the prelude.
    fn linked(&self, has_prelude: bool) -> Expanded {
        let own = Expanded { term: self.term.clone(), first_class: self.first_class.clone() };
        match self.syntax {
            Syntax::Appel | Syntax::Fun => own,
            Syntax::Fl => Expanded { term: tagged::link(&own.term), ..own },
            Syntax::Scheme | Syntax::Eopl => {
                prelude::link(own, has_prelude && self.syntax == Syntax::Scheme)
            }
        }
    }

    pub fn link(&mut self) {
        Expanded { term: self.term, first_class: self.first_class } = self.linked(true);
    }

    /// The procedures of the library that the program names, and that only the prelude defines.
    pub fn library_names(&self) -> BTreeSet<String> {
        let free = |has_prelude: bool| {
            let name = |node: &Term| match &**node {
                Node::Free(name, _) if name != SPREAD => Some(name.clone()),
                _ => None,
            };
            nodes(&self.linked(has_prelude).term).filter_map(name).collect::<BTreeSet<_>>()
        };
        &free(false) - &free(true)
    }

    /// Makes each unbound variable an error at the moment when it is reached.
    pub fn close(&mut self) {
        if self.syntax != Syntax::Appel {
            self.link();
            let advice = |name: &str| {
                format!("unbound variable `{name}`; bind it with `--define {name}=VALUE`")
            };
            let unbound = |name: &str, at| {
                term::error(
                    &refused::variable(name).unwrap_or_else(|| advice(name)),
                    Vec::new(),
                    at,
                )
            };
            self.replace_free(&|name, at| {
                (name != HALT && name != SPREAD).then(|| unbound(name, at))
            });
        }
    }

    /// The program after `naive`, as Plotkin would write it, if his notation can say it.
    pub fn after_plotkin(&self, is_reduced: bool) -> Option<Output> {
        let term = plotkin::transform(&self.term).filter(|_| self.first_class.is_empty())?;
        let term = if is_reduced { contract::administrative(&term, usize::MAX) } else { term };
        Some(Output {
            term,
            stage: Stage::Naive,
            source: self.syntax,
            follows_book: true,
            has_full_continuations: false,
        })
    }

    /// Each call in a procedure that is not in tail position.
    pub fn tail_form_faults(&self) -> Vec<Diagnostic> {
        tail_form::faults(&self.term, &self.notes, !self.syntax.is_infix())
    }

    /// Each use of a variable that nothing binds.
    pub fn unbound(&self) -> Vec<Diagnostic> {
        let fault = |node: &Term| match &**node {
            Node::Free(name, at) if name != HALT && name != SPREAD => {
                Some(Diagnostic { at: *at, message: refused::unbound(name) })
            }
            _ => None,
        };
        nodes(&self.linked(true).term).filter_map(fault).collect()
    }

    /// Why the free names that standard Scheme defines have no value here.
    pub fn refusals(&self) -> BTreeSet<String> {
        let refusal = |node: &Term| match &**node {
            Node::Free(name, _) => refused::variable(name),
            _ => None,
        };
        nodes(&self.linked(false).term).filter_map(refusal).collect()
    }

    pub fn supports(&self, stage: Stage) -> bool {
        match stage {
            Stage::Tagged => self.syntax == Syntax::Fl,
            _ => self.syntax != Syntax::Appel || stage == Stage::Ck || stage.is_appel(),
        }
    }

    /// Whether `stage` can be written in the notation of the source, where that is `.fun` or FL.
    pub fn has_own_notation_at(&self, stage: Stage) -> bool {
        (self.syntax.is_infix() && stage == Stage::Ck)
            || (self.syntax == Syntax::Fun && stage <= Stage::HigherOrder)
    }

    /// The calls that were written as `throw`, if no other call in `core` can be of a continuation.
    /// In EOPL no other call may be.
    fn throws(&self, core: &Term) -> Option<&BTreeSet<Span>> {
        let captured: BTreeSet<&Var> = nodes(core)
            .filter_map(|node| if let Node::Letcc(_, k, _) = &**node { Some(k) } else { None })
            .collect();
        let is_captured = |term: &Term| matches!(&**term, Node::Var(k) if captured.contains(k));
        let is_plain = |node: &Term| match &**node {
            Node::Call(k, _, at) if self.notes.throws.contains(at) => {
                self.syntax == Syntax::Eopl || is_captured(k) || matches!(**k, Node::Free(..))
            }
            Node::Call(k, ..) if is_captured(k) => false,
            _ => self.syntax == Syntax::Eopl || !node.children().into_iter().any(is_captured),
        };
        (nodes(core).all(is_plain) && !handlers::has_handlers(core)).then_some(&self.notes.throws)
    }

    /// Outside FL, `tagged` is `semantics`, which also checks tags in the translated program.
    pub fn transform(&self, stage: Stage, settings: &Settings) -> Output {
        let stage =
            if stage == Stage::Tagged && !self.supports(stage) { Stage::Semantics } else { stage };
        let Expanded { term, first_class } =
            self.linked(settings.has_prelude || stage == Stage::Rust);
        let has_full_continuations = nodes(&term)
            .any(|node| matches!(**node, Node::Letcc(Capture::Full | Capture::Control, ..)))
            || first_class.iter().any(|(var, _)| term::primitive(&var.name).is_none());
        let output = |term, stage| Output {
            term,
            stage,
            source: self.syntax,
            follows_book: settings.follows_book,
            has_full_continuations,
        };
        if self.syntax == Syntax::Appel {
            return output(
                stage.continue_from_appel(self.term.clone(), settings),
                stage.max(Stage::Appel),
            );
        }
        let mut source = if settings.accumulate { accumulate::accumulate(&term) } else { term };
        if settings.order != Order::LeftToRight {
            source = order::reorder(&source, settings.order);
        }
        source = extents::check(&first_class::wrap(Expanded { term: source, first_class }));
        if stage == Stage::Eopl && settings.follows_book {
            return output(eopl::as_in_book(&handlers::pass(&source), self.throws(&source)), stage);
        }
        output(stage.transform(&source, settings), stage)
    }
}
