//! Prints terms so that they fit the width and read back. A variable keeps its name unless one in
//! scope has it.

pub mod eopl;
pub mod plotkin;
pub mod printer;
pub mod scheme;

use crate::calculus::appel::text;
use crate::calculus::settings::Syntax;
use crate::calculus::term::{Node, Term, map, nodes};
use printer::{Document, Printer};
use std::collections::HashMap;

pub fn document(
    term: &Term,
    syntax: Syntax,
    is_partitioned: bool,
    follows_book: bool,
    width: usize,
) -> Document {
    let free = |node: &Term| match &**node {
        Node::Free(name, _) => Some(name.clone()),
        Node::Prim(primitive, ..) => Some(primitive.name.to_owned()),
        _ => None,
    };
    let taken = nodes(term).filter_map(free).collect();
    let mut printer = Printer {
        syntax,
        is_partitioned,
        follows_book,
        names: HashMap::new(),
        taken,
        counts: HashMap::new(),
        room: width / 2,
    };
    match syntax {
        Syntax::Scheme => printer.scheme(term),
        Syntax::Eopl => printer.eopl(term),
        Syntax::Appel => text::document(&mut printer, term),
    }
}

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

/// The outer levels of `term`, on one short line.
pub fn sketch(term: &Term) -> String {
    fn pruned(term: &Term, budget: &mut usize) -> Term {
        // Data that shares its parts may have no end in print.
        if let Node::Const(value) = &**term
            && value.brief().ends_with("...")
        {
            return Term::new(Node::Free(value.brief(), (0, 0)));
        }
        match budget.checked_sub(1) {
            Some(less) => {
                *budget = less;
                map(term, &mut |child| pruned(child, budget))
            }
            None if matches!(**term, Node::Const(_) | Node::Var(_) | Node::Free(..)) => {
                term.clone()
            }
            None => Term::new(Node::Free("…".to_owned(), (0, 0))),
        }
    }
    let line =
        print(&document(&pruned(term, &mut 14), Syntax::Scheme, false, false, 10_000), 10_000)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
    line.char_indices().nth(100).map_or(line.clone(), |(end, _)| format!("{}…", &line[..end]))
}
