//! Prints terms so that they fit the width and read back. A variable keeps its name unless one in
//! scope has it.

pub mod eopl;
mod infix;
pub mod plotkin;
pub mod printer;
pub mod scheme;

use crate::calculus::appel::text;
use crate::calculus::settings::Syntax;
use crate::calculus::term::{NOWHERE, Node, Term, free, map};
use cps_runtime::rt::scheme::Value;
use printer::{Document, Printer};

/// How many compound terms and how many characters a sketch has at most.
const SKETCH: (usize, usize) = (20, 140);

pub fn print(document: &Document, width: usize) -> String {
    let text = document.pretty(width).to_string();
    // Closing brackets pile up at the end of deep programs, and may go on a line of their own.
    let lines = text.lines().flat_map(|line| {
        let fits = line
            .char_indices()
            .nth(width)
            .map_or(line.len(), |(end, _)| end)
            .max(line.trim_end_matches(')').len());
        std::iter::once(line[..fits].trim_end()).chain(
            line.as_bytes()[fits..]
                .chunks(width)
                .filter_map(|brackets| str::from_utf8(brackets).ok()),
        )
    });
    lines.collect::<Vec<_>>().join("\n")
}

fn pruned(term: &Term, budget: &mut usize) -> Term {
    match &**term {
        // Data that shares its parts may have no end in print.
        Node::Const(value) if value.brief().ends_with("...") => free(&value.brief(), NOWHERE),
        Node::Const(_) | Node::Var(_) | Node::Free(..) => term.clone(),
        _ if *budget == 0 && !matches!(**term, Node::Lambda(..)) => free("…", NOWHERE),
        Node::Lambda(..) if *budget == 0 => map(term, &mut |_| free("…", NOWHERE)),
        _ => {
            *budget -= 1;
            map(term, &mut |child| pruned(child, budget))
        }
    }
}

impl Printer {
    pub fn document(&mut self, term: &Term) -> Document {
        match self.syntax {
            Syntax::Scheme => self.scheme(term),
            Syntax::Eopl => self.eopl(term),
            Syntax::Appel => text::document(self, term),
            Syntax::Fun | Syntax::Fl => self.infix(term),
        }
    }

    /// From now on, any part of `program` prints with the names that it has in the whole.
    pub fn keep_the_names_of(&mut self, program: &Term) {
        self.document(program);
        self.keeps_names = true;
        // Appel's forms cannot show an operand alone, or a hole.
        if self.syntax == Syntax::Appel {
            self.syntax = Syntax::Scheme;
        }
    }

    /// The outer levels of `term`, on one short line.
    pub fn sketch(&mut self, term: &Term) -> String {
        let (mut budget, length) = SKETCH;
        let line = self.document(&pruned(term, &mut budget)).pretty(usize::MAX / 4).to_string();
        line.char_indices()
            .nth(length)
            .map_or(line.clone(), |(end, _)| format!("{}…", &line[..end]))
    }

    /// The start of a value, as a result in this syntax.
    pub fn brief(&mut self, value: &Value) -> String {
        if self.syntax.is_infix() {
            self.sketch(&crate::calculus::term::constant(value.clone()))
        } else {
            value.brief()
        }
    }
}
