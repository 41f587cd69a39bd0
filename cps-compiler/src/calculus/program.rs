//! A program from its text to each of its stages.

use super::{print, read, rust, term};
use crate::calculus::appel::constructors;
use crate::calculus::diagnostic::{Diagnostic, fail, positions};
use crate::calculus::machine::ck::Machine;
use crate::calculus::prepare::{accumulate, extents, first_class, order};
use crate::calculus::print::printer::Document;
use crate::calculus::read::expand::Expanded;
use crate::calculus::read::{datum, prelude, refused};
use crate::calculus::settings::{Order, Settings, Syntax};
use crate::calculus::stages::{Stage, contract, verify};
use crate::calculus::term::{Capture, HALT, NOWHERE, Node, SPREAD, Span, Term, Var, nodes};
use proc_macro2::TokenStream;
use quote::quote;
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
}

/// A program after some stage.
pub struct Output {
    pub term: Term,
    stage: Stage,
    /// Whether a continuation may outlive its place on a stack.
    has_full_continuations: bool,
}

impl Program {
    pub fn read(text: &str, syntax: Syntax) -> Result<Program, Diagnostic> {
        read::read(text, syntax).map(|Expanded { term, first_class }| Program {
            term,
            syntax,
            first_class,
        })
    }

    pub fn replace_free(&mut self, replace: &dyn Fn(&str, Span) -> Option<Term>) {
        fn walk(term: &Term, replace: &dyn Fn(&str, Span) -> Option<Term>) -> Term {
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
        if self.syntax == Syntax::Appel {
            own
        } else {
            prelude::link(own, has_prelude && self.syntax == Syntax::Scheme)
        }
    }

    pub fn link(&mut self) {
        Expanded { term: self.term, first_class: self.first_class } = self.linked(true);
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
    pub fn after_plotkin(&self) -> Option<String> {
        print::plotkin::print(&self.term).filter(|_| self.first_class.is_empty())
    }

    /// The first call that is not in tail position.
    pub fn first_non_tail_call(&self) -> Option<Span> {
        verify::first_non_tail(&self.term, true).map(|found| match &**found {
            Node::Call(.., at) | Node::Raise(.., at) => *at,
            _ => nodes(found)
                .find_map(|node| if let Node::Call(.., at) = **node { Some(at) } else { None })
                .unwrap_or(NOWHERE),
        })
    }

    pub fn unbound(&self) -> Option<Diagnostic> {
        nodes(&self.linked(true).term).find_map(|node| match &**node {
            Node::Free(name, at) if name != HALT && name != SPREAD => Some(Diagnostic {
                at: *at,
                message: refused::variable(name)
                    .unwrap_or_else(|| format!("unbound variable `{name}`")),
            }),
            _ => None,
        })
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
        self.syntax != Syntax::Appel || stage == Stage::Ck || stage.is_appel()
    }

    pub fn transform(&self, stage: Stage, settings: &Settings) -> Output {
        let Expanded { term, first_class } =
            self.linked(settings.has_prelude || stage == Stage::Rust);
        let has_full_continuations = nodes(&term)
            .any(|node| matches!(**node, Node::Letcc(Capture::Full | Capture::Control, ..)))
            || first_class.iter().any(|(var, _)| term::primitive(&var.name).is_none());
        if self.syntax == Syntax::Appel {
            return Output {
                term: stage.continue_from_appel(self.term.clone(), settings),
                stage: stage.max(Stage::Appel),
                has_full_continuations,
            };
        }
        let mut source = if settings.accumulate { accumulate::accumulate(&term) } else { term };
        if settings.order != Order::LeftToRight {
            source = order::reorder(&source, settings.order);
        }
        source = extents::check(&first_class::wrap(Expanded { term: source, first_class }));
        Output { term: stage.transform(&source, settings), stage, has_full_continuations }
    }
}

impl Output {
    pub fn print(&self, width: usize) -> String {
        print::print(&self.document(false, width), width)
    }

    /// In the notation of the book that the stage is from, where that is another.
    pub fn print_as_in_book(&self, width: usize) -> String {
        match datum::read_all(&self.print(width)).as_deref() {
            Ok([program]) if self.stage.is_appel() => {
                print::print(&constructors::document(program, width / 2), width)
            }
            _ => print::print(
                &self.document(
                    matches!(self.stage, Stage::HigherOrder | Stage::Hybrid | Stage::Partitioned),
                    width,
                ),
                width,
            ),
        }
    }

    pub(super) fn document(&self, follows_book: bool, width: usize) -> Document {
        let syntax = if self.stage.is_appel() {
            Syntax::Appel
        } else if self.stage == Stage::Eopl {
            Syntax::Eopl
        } else {
            Syntax::Scheme
        };
        print::document(&self.term, syntax, self.stage == Stage::Partitioned, follows_book, width)
    }

    pub fn verify(&self, settings: &Settings) -> Result<(), String> {
        self.stage.verify(&self.term, settings)
    }

    pub fn size(&self) -> usize {
        nodes(&self.term).count()
    }

    /// The number of administrative redexes.
    pub fn redexes(&self) -> usize {
        nodes(&self.term).filter(|node| node.is_administrative()).count()
    }

    /// The program with its first administrative redex contracted, if it has one.
    pub fn reduced(&self) -> Option<Output> {
        (self.redexes() > 0)
            .then(|| Output { term: contract::administrative(&self.term, 1), ..*self })
    }

    /// Whether this is `partitioned` with continuations that a stack cannot hold.
    pub fn needs_heap(&self) -> bool {
        self.stage == Stage::Partitioned && self.has_full_continuations
    }

    pub fn machine(&self) -> Machine {
        Machine::new(&self.term, self.stage == Stage::Partitioned && !self.has_full_continuations)
    }

    /// For `Stage::Rust`: the machine, and the function `program` that runs it.
    pub fn rust(&self, text: &str) -> (crate::machine::Machine, TokenStream) {
        let (machine, body) = rust::compile(&self.term, &[], &quote!(::cps), &positions(text));
        (
            machine,
            quote!(#[allow(unused)] pub fn program() -> Result<::cps::Value, ::cps::Error> #body),
        )
    }
}
