//! The names and the indentation that every syntax prints with.

use crate::calculus::read::eopl::is_keyword;
use crate::calculus::read::keywords::is_reserved;
use crate::calculus::settings::Syntax;
use crate::calculus::term::{self, NOWHERE, Node, Sort, Span, Var};
use std::collections::{HashMap, HashSet};

pub type Document = pretty::RcDoc<'static, Origin>;

/// What a printed term is, for a page that colours it.
#[cfg_attr(not(feature = "lesson"), allow(dead_code))]
#[derive(Clone, Copy)]
pub struct Origin {
    /// The source that it came from, or `NOWHERE`.
    pub at: Span,
    pub is_continuation: bool,
    pub is_redex: bool,
}

pub fn annotated(term: &Node, document: Document) -> Document {
    let (at, sort) = match term {
        Node::Var(var) => (var.at.get(), var.sort),
        Node::Lambda(sort, parameters, _) => (
            parameters
                .first()
                .filter(|_| *sort == Sort::User)
                .map_or(NOWHERE, |first| first.at.get()),
            *sort,
        ),
        Node::Free(name, at) => {
            (*at, if name == term::HALT { Sort::Continuation } else { Sort::User })
        }
        Node::Prim(primitive, _, at) if primitive.name == "make-continuation" => {
            (*at, Sort::Continuation)
        }
        Node::Call(.., at) | Node::Prim(.., at) | Node::Raise(.., at) => (*at, Sort::User),
        _ => return document,
    };
    document.annotate(Origin {
        at,
        is_continuation: sort == Sort::Continuation,
        is_redex: term.is_administrative(),
    })
}

pub struct Printer {
    pub syntax: Syntax,
    /// Whether continuations are written apart from procedures.
    pub is_partitioned: bool,
    /// Whether to write as the book does that the stage is from.
    pub follows_book: bool,
    pub names: HashMap<usize, String>,
    pub taken: HashSet<String>,
    /// For each stem, how many variables in scope were named after it.
    pub counts: HashMap<String, usize>,
    /// How much further the text may be indented. Without a bound, deep programs would print in
    /// quadratic size.
    pub room: usize,
}

impl Printer {
    pub fn name<'a>(&'a self, var: &'a Var) -> &'a str {
        self.names.get(&var.id).unwrap_or(&var.name)
    }

    pub fn names(&self, variables: &[&Var]) -> Vec<Document> {
        variables.iter().map(|var| Document::text(self.name(var).to_owned())).collect()
    }

    fn stem(&self, var: &Var) -> String {
        let mut stem = var.name.clone();
        if self.syntax == Syntax::Eopl {
            stem = stem.replace(|c: char| !c.is_alphanumeric() && !"-_?#".contains(c), "_");
            stem.insert_str(0, if stem.starts_with(char::is_alphabetic) { "" } else { "v" });
        }
        if self.is_partitioned && var.sort == Sort::Continuation {
            format!("${stem}")
        } else {
            stem
        }
    }

    pub fn binding<T>(&mut self, variables: &[&Var], inside: impl FnOnce(&mut Self) -> T) -> T {
        let mut before = Vec::new();
        for var in variables {
            let stem = self.stem(var);
            let (base, always_numbered) =
                stem.strip_suffix('#').map_or((stem.as_str(), false), |base| (base, true));
            // A digit after a sign would read as a number.
            let separator = if base.ends_with(['+', '-', '.']) { "_" } else { "" };
            let old = self.counts.get(&stem).copied().unwrap_or(0);
            let spell = |count: usize| {
                if count == 0 { base.to_owned() } else { format!("{base}{separator}{count}") }
            };
            let is_free = |name: &String| {
                !(self.taken.contains(name)
                    || is_reserved(name)
                    || (self.syntax == Syntax::Eopl && is_keyword(name)))
            };
            let count = (old.max(usize::from(always_numbered))..)
                .find(|&count| is_free(&spell(count)))
                .unwrap_or(old);
            self.taken.insert(spell(count));
            self.names.insert(var.id, spell(count));
            self.counts.insert(stem.clone(), count + 1);
            before.push((stem.clone(), old, spell(count)));
        }
        let result = inside(self);
        for (stem, old, name) in before.into_iter().rev() {
            self.taken.remove(&name);
            self.counts.insert(stem, old);
        }
        result
    }

    pub fn indented(&mut self, by: usize, inside: impl FnOnce(&mut Self) -> Document) -> Document {
        let by = by.min(self.room);
        self.room -= by;
        let document = inside(self).nest(by as isize);
        self.room += by;
        document
    }

    /// Short items, as many on a line as fit.
    pub fn filled(&self, open: &str, items: Vec<Document>, close: &'static str) -> Document {
        let separator = Document::text(if self.syntax == Syntax::Eopl { "," } else { "" });
        let items = items.into_iter().enumerate().map(|(index, item)| {
            if index == 0 {
                item
            } else {
                separator.clone().append(Document::line().append(item).group())
            }
        });
        Document::text(open.to_owned()).append(Document::concat(items).nest(2)).append(close)
    }
}

/// A constant as an expression of either syntax.
pub fn quoted(value: &cps_runtime::rt::scheme::Value) -> String {
    let needs_quote = value.pair().is_some()
        || *value == cps_runtime::rt::scheme::Value::NIL
        || term::symbol_name(value).is_some();
    format!("{}{value}", if needs_quote { "'" } else { "" })
}
