//! A program after some stage: its text, its measures, and the machine that runs it.

use super::appel::constructors;
use super::diagnostic::positions;
use super::machine::{Machine, Tracer};
use super::print::printer::{Document, Printer};
use super::read::datum;
use super::settings::{Settings, Syntax};
use super::stages::{Stage, continuation_first, contract};
use super::term::{Node, Term, nodes};
use super::{print, rust};
use quote::quote;

pub struct Output {
    /// As the stage made it. The notes of `.fun` write that in another order.
    pub term: Term,
    pub(super) stage: Stage,
    /// The syntax of the source.
    pub(super) source: Syntax,
    pub(super) follows_book: bool,
    /// Whether a continuation may outlive its place on a stack.
    pub(super) has_full_continuations: bool,
}

impl Output {
    /// The syntax that it is printed in.
    pub fn syntax(&self) -> Syntax {
        match (self.stage, self.source, self.follows_book) {
            (stage, ..) if stage.is_appel() => Syntax::Appel,
            (Stage::Eopl, ..) | (Stage::Anf, Syntax::Eopl, true) => Syntax::Eopl,
            (Stage::Tagged, ..) | (Stage::Ck, Syntax::Fl, true) => Syntax::Fl,
            (Stage::Ck | Stage::Naive | Stage::HigherOrder, Syntax::Fun, true) => Syntax::Fun,
            _ => Syntax::Scheme,
        }
    }

    fn shown(&self) -> Term {
        let is_reordered = self.syntax() == Syntax::Fun && self.stage != Stage::Ck;
        if is_reordered { continuation_first::transform(&self.term) } else { self.term.clone() }
    }

    fn printer(&self, term: &Term, width: usize) -> Printer {
        let mut printer = Printer::new(term, self.syntax(), width);
        printer.is_partitioned = self.stage == Stage::Partitioned;
        printer.passes_continuations = self.stage == Stage::Eopl;
        printer.follows_might =
            self.follows_book && (Stage::HigherOrder..=Stage::Partitioned).contains(&self.stage);
        printer
    }

    pub(super) fn document(&self, width: usize) -> Document {
        let term = self.shown();
        self.printer(&term, width).document(&term)
    }

    pub fn print(&self, width: usize) -> String {
        if self.follows_book && self.stage == Stage::Naive && self.source != Syntax::Fun {
            return print::plotkin::print(&self.term);
        }
        let text = print::print(&self.document(width), width);
        match (self.follows_book && self.stage.is_appel()).then(|| datum::read_all(&text)) {
            Some(Ok(data)) if data.len() == 1 => {
                print::print(&constructors::document(&data[0], width / 2), width)
            }
            _ => text,
        }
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

    fn recovers_stack(&self) -> bool {
        self.stage == Stage::Partitioned && !self.has_full_continuations
    }

    pub fn machine(&self) -> Machine {
        Machine::new(&self.term, self.recovers_stack())
    }

    /// What starts a machine and describes its states, with the names that `print` gives.
    pub fn tracer(&self) -> Tracer {
        let term = self.shown();
        let mut printer = self.printer(&term, usize::MAX / 4);
        printer.keep_the_names_of(&term);
        let is_direct = matches!(self.stage, Stage::Ck | Stage::Anf);
        let is_frameless = self.source == Syntax::Fun
            && if is_direct { needs_no_frame(&term) } else { self.stage != Stage::Trampolined };
        Tracer::new(term, printer, self.recovers_stack(), is_frameless, is_direct)
    }

    /// For `Stage::Rust`: the machine, and the function `program` that runs it.
    pub fn rust(&self, text: &str) -> rust::Compiled {
        let compiled = rust::compile(&self.term, &[], &quote!(::cps), &positions(text));
        let body = &compiled.code;
        let code =
            quote!(#[allow(unused)] pub fn program() -> Result<::cps::Value, ::cps::Error> #body);
        rust::Compiled { code, ..compiled }
    }
}

/// Whether a `.fun` program is in the form that its notes give to continuation-passing style: every
/// operand is an atom, and only a `let` waits, for a sum.
fn needs_no_frame(program: &Term) -> bool {
    let is_flat = |term: &Term| term.is_atom() || matches!(**term, Node::Prim(..));
    nodes(program).all(|node| match &**node {
        Node::Call(..) | Node::Prim(..) => node.children().into_iter().all(|child| child.is_atom()),
        Node::Let(_, first, _) | Node::If(first, ..) => is_flat(first),
        _ => true,
    })
}
