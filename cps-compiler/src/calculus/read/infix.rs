//! What the readers of `.fun` and `.fl` share: tokens, names, `let` and `if`. They build terms
//! themselves, since no name of Scheme means anything in these notations.

use super::datum::{Scanner, number};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::origin::translating;
use crate::calculus::term::*;
use crate::names::is_listed;
use std::collections::HashMap;

pub type Read<T = Term> = Result<T, Diagnostic>;

pub struct Notation {
    pub keywords: &'static [&'static str],
    /// The names that have a `-` in them, which is otherwise a sign.
    pub long_names: &'static [&'static str],
    pub expression: fn(&mut Reader<'_>) -> Read,
}

pub struct Reader<'a> {
    pub scanner: Scanner<'a>,
    notation: &'static Notation,
    scope: HashMap<String, Vec<Var>>,
    /// The end of the last token.
    end: usize,
}

const PRIMES: [char; 3] = ['\'', '’', '′'];

pub fn is_in_a_name(letter: char) -> bool {
    (letter.is_alphanumeric() && letter != 'λ') || letter == '_'
}

pub fn read(text: &str, notation: &'static Notation) -> Read {
    let scanner = Scanner::new(text, '%');
    let mut reader = Reader { scanner, notation, scope: HashMap::new(), end: 0 };
    let program = reader.expression()?;
    match reader.scanner.peek()? {
        None => Ok(program),
        Some(')') => fail(reader.scanner.here(), "this `)` closes nothing; remove it"),
        Some(_) => reader.expected("an operator, or the end of the program"),
    }
}

impl<'a> Reader<'a> {
    /// The name, keyword or digits that come next, or else nothing.
    pub fn word(&mut self) -> Read<&'a str> {
        self.scanner.peek()?;
        let rest = self.scanner.rest();
        let after = rest.trim_start_matches(is_in_a_name);
        let after = if after.len() < rest.len() { after.trim_start_matches(PRIMES) } else { after };
        let word = &rest[..rest.len() - after.len()];
        let is_next = |name: &&str| {
            rest.strip_prefix(name).is_some_and(|after| !after.starts_with(is_in_a_name))
        };
        let long = self.notation.long_names.iter().copied().find(is_next);
        Ok(long.filter(|_| self.lookup(word).is_none()).unwrap_or(word))
    }

    pub fn start(&mut self) -> Read<usize> {
        self.scanner.peek().map(|_| self.scanner.at)
    }

    pub fn since(&self, start: usize) -> Span {
        (start as u32, self.end as u32)
    }

    fn advance(&mut self, token: &str) {
        self.scanner.at += token.len();
        self.end = self.scanner.at;
    }

    pub fn eat(&mut self, token: &str) -> Read<bool> {
        let word = self.word()?;
        let is_next = word == token || (word.is_empty() && self.scanner.rest().starts_with(token));
        if is_next {
            self.advance(token);
        }
        Ok(is_next)
    }

    pub fn expected<T>(&mut self, wanted: &str) -> Read<T> {
        let (word, here) = (self.word()?, self.scanner.here());
        let letter = self.scanner.rest().chars().next().map(String::from);
        match Some(word.to_owned()).filter(|word| !word.is_empty()).or(letter) {
            Some(found) => {
                let at = (here.0, here.0 + found.len() as u32);
                fail(at, format!("expected {wanted}, found `{}`", found.escape_debug()))
            }
            None => fail(here, format!("the program ends where {wanted} should follow")),
        }
    }

    pub fn expect(&mut self, token: &str) -> Read<()> {
        if self.eat(token)? { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    pub fn has_name(&mut self) -> Read<bool> {
        let word = self.word()?;
        Ok(word.starts_with(|c: char| !c.is_numeric()) && !is_listed(word, self.notation.keywords))
    }

    pub fn name(&mut self) -> Read<(String, Span)> {
        if !self.has_name()? {
            return self.expected("a name");
        }
        let (word, start) = (self.word()?, self.scanner.at);
        self.advance(word);
        Ok((word.replace(PRIMES, "'"), self.since(start)))
    }

    fn lookup(&self, name: &str) -> Option<&Var> {
        self.scope.get(name)?.last()
    }

    /// The next expression, in which `names` are bound.
    pub fn under(&mut self, names: &[(String, Span)]) -> Read<(Vec<Var>, Term)> {
        let mut variables = Vec::new();
        for (name, at) in names {
            let var = Var::new(if name == "_" { "ignored" } else { name });
            var.at.set(*at);
            self.scope.entry(name.clone()).or_default().push(var.clone());
            variables.push(var);
        }
        let body = self.expression()?;
        names.iter().for_each(|(name, _)| drop(self.scope.get_mut(name).and_then(Vec::pop)));
        Ok((variables, body))
    }

    pub fn expression(&mut self) -> Read {
        self.nested(self.notation.expression)
    }

    /// `read` may call `descend` for each further level that it builds.
    pub fn nested(&mut self, read: impl FnOnce(&mut Self) -> Read) -> Read {
        let depth = self.scanner.depth;
        self.scanner.descend()?;
        let term = read(self)?;
        self.scanner.depth = depth;
        Ok(term)
    }

    /// The term for all that was read since `start`.
    pub fn build(&self, start: usize, term: impl FnOnce(Span) -> Term) -> Read {
        let _source = translating(self.since(start));
        Ok(term(self.since(start)))
    }

    /// What follows a `(` that is at `start`, up to its `)`.
    pub fn listed<T>(&mut self, start: usize, item: fn(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(")")? {
            if self.scanner.rest().is_empty() {
                let opening = (start as u32, start as u32 + 1);
                return fail(opening, "this bracket is never closed; add a `)`");
            }
            if !items.is_empty() && !self.eat(",")? {
                return self.expected("`,` or `)`");
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A number, a boolean, a variable, a `let` or an `if`.
    pub fn common_form(&mut self) -> Read {
        let start = self.start()?;
        if self.has_name()? {
            let (name, _) = self.name()?;
            let bound = self.lookup(&name);
            return self.build(start, |at| bound.map_or_else(|| free(&name, at), Var::term));
        }
        if self.eat("let")? {
            let name = self.name()?;
            self.expect("=")?;
            let value = self.expression()?;
            self.expect("in")?;
            let (own, body) = self.under(&[name])?;
            return self.build(start, |_| bind(&own[0], value, body));
        }
        if self.eat("if")? {
            let test = self.expression()?;
            let yes = self.expect("then").and_then(|()| self.expression())?;
            let no = self.expect("else").and_then(|()| self.expression())?;
            let (at, _source) = (test.origin(), test.translating());
            let test = super::expand::operation("boolean", vec![test], at);
            return self.build(start, |_| branch(test, yes, no));
        }
        let is_signed = self
            .scanner
            .rest()
            .strip_prefix('-')
            .is_some_and(|rest| rest.starts_with(char::is_numeric));
        let sign = if is_signed && self.eat("-")? { "-" } else { "" };
        let word = self.word()?;
        let value = match word {
            "true" | "false" => Some((word == "true").into()),
            _ if word.bytes().all(|byte| byte.is_ascii_digit()) => number(
                &format!("{sign}{word}"),
                (start as u32, (self.scanner.at + word.len()) as u32),
            )?,
            _ => None,
        };
        let Some(value) = value else { return self.expected("an expression") };
        self.advance(word);
        self.build(start, |_| constant(value))
    }
}
