//! The names and the indentation that every syntax prints with.

use crate::calculus::read::eopl::is_keyword;
use crate::calculus::read::keywords::is_reserved;
use crate::calculus::read::{fl, fun, infix};
use crate::calculus::settings::Syntax;
use crate::calculus::term::{Node, Sort, Span, Term, Var, nodes};
use crate::names::is_listed;
use cps_runtime::rt::scheme::{Value, needs_bars};
use std::collections::{HashMap, HashSet};

pub type Document = pretty::RcDoc<'static, Origin>;

/// What a printed term is, for a page that colours it.
#[cfg_attr(not(feature = "lesson"), allow(dead_code))]
#[derive(Clone, Copy)]
pub struct Origin {
    /// The source that it came from, or `NOWHERE`.
    pub at: Span,
    pub is_atom: bool,
    pub is_continuation: bool,
    pub is_redex: bool,
}

pub fn annotated(term: &Term, document: Document) -> Document {
    let is_record =
        matches!(&**term, Node::Prim(primitive, ..) if primitive.name == "make-continuation");
    document.annotate(Origin {
        at: term.origin(),
        is_atom: matches!(**term, Node::Const(_) | Node::Var(_) | Node::Free(..)),
        is_continuation: is_record || term.sort() == Sort::Continuation,
        is_redex: term.is_administrative(),
    })
}

pub struct Printer {
    pub syntax: Syntax,
    /// Whether continuations are written apart from procedures.
    pub is_partitioned: bool,
    /// Whether to write primitives and assignments as Might does.
    pub follows_might: bool,
    /// Whether EOPL's effects are written with a continuation, as in CPS-OUT.
    pub passes_continuations: bool,
    pub(super) keeps_names: bool,
    names: HashMap<usize, String>,
    taken: HashSet<String>,
    /// For each stem, how many variables in scope were named after it.
    counts: HashMap<String, usize>,
    /// How much further the text may be indented. Without a bound, deep programs would print in
    /// quadratic size.
    pub room: usize,
}

impl Printer {
    pub fn new(program: &Term, syntax: Syntax, width: usize) -> Printer {
        let free = |node: &Term| match &**node {
            Node::Free(name, _) => Some(name.clone()),
            Node::Prim(primitive, ..) if !syntax.is_infix() => Some(primitive.name.to_owned()),
            _ => None,
        };
        Printer {
            syntax,
            is_partitioned: false,
            follows_might: false,
            passes_continuations: false,
            keeps_names: false,
            names: HashMap::new(),
            taken: nodes(program).filter_map(free).collect(),
            counts: HashMap::new(),
            room: width.min(10_000) / 2,
        }
    }

    fn is_keyword(&self, name: &str) -> bool {
        match self.syntax {
            Syntax::Fun => is_listed(name, fun::NOTATION.keywords),
            Syntax::Fl => {
                is_listed(name, fl::NOTATION.keywords) || matches!(name, "check" | "untag")
            }
            Syntax::Eopl => is_reserved(name) || is_keyword(name),
            Syntax::Scheme | Syntax::Appel => is_reserved(name),
        }
    }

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
        } else if self.syntax.is_infix() && !is_listed(&stem, fl::NOTATION.long_names) {
            stem = stem.replace(|c| !infix::is_in_a_name(c) && c != '\'', "_");
        } else if needs_bars(&stem) {
            stem = stem.replace(|c: char| !c.is_alphanumeric(), "_");
            stem.insert_str(0, if stem.starts_with(char::is_alphabetic) { "" } else { "v" });
        }
        if self.is_partitioned && var.sort == Sort::Continuation {
            format!("${stem}")
        } else {
            stem
        }
    }

    pub fn binding<T>(&mut self, variables: &[&Var], inside: impl FnOnce(&mut Self) -> T) -> T {
        if self.keeps_names {
            return inside(self);
        }
        let mut before = Vec::new();
        for var in variables {
            let stem = self.stem(var);
            let (base, always_numbered) =
                stem.strip_suffix('#').map_or((stem.as_str(), false), |base| (base, true));
            // A digit after a sign would read as a number, and primes end a name.
            let (base, primes) = base.split_at(base.trim_end_matches('\'').len());
            let separator = if base.ends_with(['+', '-', '.']) || needs_bars(&format!("{base}1")) {
                "_"
            } else {
                ""
            };
            let old = self.counts.get(&stem).copied().unwrap_or(0);
            let spell = |count: usize| {
                if count == 0 {
                    format!("{base}{primes}")
                } else {
                    format!("{base}{separator}{count}{primes}")
                }
            };
            let is_free = |name: &String| !self.taken.contains(name) && !self.is_keyword(name);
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
pub fn quoted(value: &Value) -> String {
    let needs_quote =
        value.pair().is_some() || *value == Value::NIL || value.symbol_name().is_some();
    format!("{}{value}", if needs_quote { "'" } else { "" })
}
