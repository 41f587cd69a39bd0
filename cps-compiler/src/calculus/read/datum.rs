//! S-expressions with source positions.

use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::Span;
use cps_runtime::rt::scheme::{CHARACTERS, Value, parse_number};

pub const MAX_NESTING: usize = 50_000;

pub const MAX_DATA: usize = 500_000;

#[derive(Clone)]
pub enum Shape {
    Literal(Value),
    Symbol(String),
    /// The name of a form or primitive, which no variable can hide.
    Keyword(&'static str),
    List(Vec<Datum>),
    Vector(Vec<Datum>),
}

#[derive(Clone)]
pub struct Datum {
    pub shape: Shape,
    pub at: Span,
}

impl Datum {
    pub fn form(keyword: &'static str, parts: impl IntoIterator<Item = Datum>, at: Span) -> Datum {
        Datum {
            shape: Shape::List(
                std::iter::once(Datum { shape: Shape::Keyword(keyword), at })
                    .chain(parts)
                    .collect(),
            ),
            at,
        }
    }

    pub fn of(items: impl IntoIterator<Item = Datum>, at: Span) -> Datum {
        Datum { shape: Shape::List(items.into_iter().collect()), at }
    }

    pub fn literal(value: impl Into<Value>, at: Span) -> Datum {
        Datum { shape: Shape::Literal(value.into()), at }
    }

    pub fn name_of(name: &str, at: Span) -> Datum {
        Datum { shape: Shape::Symbol(name.to_owned()), at }
    }

    /// Its name, whether a variable could hide that or not.
    pub fn name(&self) -> Option<&str> {
        if let Shape::Keyword(name) = self.shape { Some(name) } else { self.symbol() }
    }

    pub fn symbol(&self) -> Option<&str> {
        if let Shape::Symbol(name) = &self.shape { Some(name) } else { None }
    }

    pub fn list(&self) -> Option<&[Datum]> {
        if let Shape::List(items) = &self.shape { Some(items) } else { None }
    }

    /// Code has errors of its own for a dot that is out of place, but data would hold it as a symbol.
    pub fn check_dots(&self) -> Result<(), Diagnostic> {
        match &self.shape {
            Shape::Symbol(dot) if dot == "." => {
                fail(self.at, "a dot can only stand before the last item of a list, after another")
            }
            Shape::List(items) | Shape::Vector(items) => {
                let is_tail = |at: usize| self.list().is_some() && at > 0 && at + 2 == items.len();
                let mut others = items
                    .iter()
                    .enumerate()
                    .filter(|(at, item)| !(is_tail(*at) && item.symbol().is_some()));
                others.try_for_each(|(_, item)| item.check_dots())
            }
            _ => Ok(()),
        }
    }

    pub fn quoted(&self) -> Value {
        match &self.shape {
            Shape::Literal(value) => value.clone(),
            Shape::Symbol(name) => Value::symbol(name),
            Shape::Keyword(name) => Value::symbol(name),
            Shape::Vector(items) => Value::vector(items.iter().map(Datum::quoted).collect()),
            Shape::List(items) => match &items[..] {
                [first @ .., dot, last] if dot.symbol() == Some(".") => {
                    Value::list(first.iter().map(Datum::quoted), last.quoted())
                }
                _ => Value::list(items.iter().map(Datum::quoted), Value::NIL),
            },
        }
    }
}

pub struct Scanner<'a> {
    text: &'a str,
    pub at: usize,
    comment: char,
    pub depth: usize,
    count: usize,
    folds_case: bool,
    /// What a line `#lang` has named.
    pub language: &'a str,
}

pub fn read_all(text: &str) -> Result<Vec<Datum>, Diagnostic> {
    let (mut scanner, mut all) = (Scanner::new(text, ';'), Vec::new());
    while scanner.peek()?.is_some() {
        all.push(scanner.datum()?);
    }
    Ok(all)
}

/// Whether the program asks, with `#lang`, for a language that prints each top-level value.
pub fn prints_each_value(text: &str) -> bool {
    let mut scanner = Scanner::new(text, ';');
    scanner.peek().is_ok()
        && matches!(scanner.language.split('/').next(), Some("racket" | "eopl" | "sicp" | "scheme"))
}

pub fn number(word: &str, at: Span) -> Result<Option<Value>, Diagnostic> {
    if word.strip_suffix("/0").is_some_and(|above| above.parse::<i64>().is_ok()) {
        return fail(at, "this number divides by zero");
    }
    parse_number(word, 10).transpose().or_else(|reason| fail(at, format!("this number {reason}")))
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, comment: char) -> Self {
        Scanner { text, at: 0, comment, depth: 0, count: 0, folds_case: false, language: "" }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn since(&self, start: usize) -> Span {
        (start as u32, self.at as u32)
    }

    /// The next character, as a place for a message.
    pub fn here(&self) -> Span {
        let end = self.text.trim_end().len().min(self.at);
        (end as u32, (end + self.rest().chars().next().map_or(0, char::len_utf8)) as u32)
    }

    pub fn take_one(&mut self, wanted: char) -> bool {
        let is_next = self.rest().starts_with(wanted);
        self.at += if is_next { wanted.len_utf8() } else { 0 };
        is_next
    }

    pub fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !test(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// Skips space and comments.
    pub fn peek(&mut self) -> Result<Option<char>, Diagnostic> {
        loop {
            self.take_while(|c| c.is_whitespace() || c == '\u{feff}' || c == '\u{1a}');
            let rest = self.rest();
            if rest.starts_with(self.comment) {
                self.take_while(|c| c != '\n');
            } else if rest.starts_with("#lang") {
                self.language =
                    self.take_while(|c| c != '\n').split_whitespace().nth(1).unwrap_or_default();
            } else if rest.starts_with("#!") {
                self.directive()?;
            } else if rest.starts_with("#;") {
                self.at += 2;
                self.datum()?;
            } else if rest.starts_with("#|") {
                self.block_comment()?;
            } else {
                return Ok(rest.chars().next());
            }
        }
    }

    fn directive(&mut self) -> Result<(), Diagnostic> {
        let (start, rest) = (self.at, self.rest());
        if rest[2..].starts_with(['/', ' ']) {
            // Guile's header goes on to `!#`, and that of other systems is one line.
            let end = rest.match_indices("!#").map(|(at, _)| at + 2).find(|&end| {
                rest[..end - 2].ends_with(char::is_whitespace)
                    && rest[end..].lines().next().is_none_or(|after| after.trim().is_empty())
            });
            let mut words = rest[..end.unwrap_or(0)].split_whitespace();
            if let Some(option) = words.find(|word| matches!(*word, "-e" | "-l")) {
                return fail(
                    (start as u32, start as u32 + 2),
                    format!(
                        "the option `{option}` of a script header is not supported; define all \
                         that the program needs in this file, and call its first procedure at the end"
                    ),
                );
            }
            self.at += end.or(rest.find('\n')).unwrap_or(rest.len());
            return Ok(());
        }
        match self.word() {
            "#!fold-case" => self.folds_case = true,
            "#!no-fold-case" => self.folds_case = false,
            "#!r5rs" | "#!r6rs" | "#!r7rs" | "#!racket" | "#!chezscheme" => {}
            other => {
                return fail(self.since(start), format!("`{other}` is not part of this language"));
            }
        }
        Ok(())
    }

    fn block_comment(&mut self) -> Result<(), Diagnostic> {
        let (opening, mut depth) = (self.here(), 0);
        while let Some(next) = self.rest().chars().next() {
            let change =
                i32::from(self.rest().starts_with("#|")) - i32::from(self.rest().starts_with("|#"));
            (self.at, depth) =
                (self.at + if change == 0 { next.len_utf8() } else { 2 }, depth + change);
            if depth == 0 {
                return Ok(());
            }
        }
        fail(opening, "this comment is never closed; end it with `|#`")
    }

    /// Counts one more part of the program and one more level, within the limits.
    pub fn descend(&mut self) -> Result<(), Diagnostic> {
        (self.depth, self.count) = (self.depth + 1, self.count + 1);
        if self.depth > MAX_NESTING || self.count > MAX_DATA {
            let limit = if self.count > MAX_DATA {
                format!("has more than {MAX_DATA} parts")
            } else {
                format!("is nested more than {MAX_NESTING} deep")
            };
            return fail(self.here(), format!("the program {limit}, which is the limit"));
        }
        Ok(())
    }

    pub fn nested(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<Shape, Diagnostic>,
    ) -> Result<Datum, Diagnostic> {
        self.descend()?;
        self.peek()?;
        let start = self.at;
        let shape = read(self)?;
        self.depth -= 1;
        Ok(Datum { shape, at: self.since(start) })
    }

    pub fn datum(&mut self) -> Result<Datum, Diagnostic> {
        self.nested(Self::shape)
    }

    fn shape(&mut self) -> Result<Shape, Diagnostic> {
        let (here, start) = (self.here(), self.at);
        match self.rest().chars().next() {
            None => fail(here, "the program ends where an expression should follow"),
            Some(open @ ('(' | '[')) => {
                self.list(if open == '(' { ')' } else { ']' }).map(undotted).map(Shape::List)
            }
            Some(close @ (')' | ']')) => {
                fail(here, format!("this `{close}` closes nothing; remove it"))
            }
            Some(quote @ ('\'' | '’' | '‘' | '`' | ',')) => {
                let is_splice = self.rest().starts_with(",@");
                self.at += quote.len_utf8() + usize::from(is_splice);
                let form = match quote {
                    '`' => "quasiquote",
                    ',' if is_splice => "unquote-splicing",
                    ',' => "unquote",
                    _ => "quote",
                };
                Ok(Shape::List(vec![Datum::name_of(form, here), self.datum()?]))
            }
            Some('"') => self.between('"').map(|text| Shape::Literal(text.into())),
            // A dot between bars is a symbol, where a bare one is a part of a list.
            Some('|') if self.rest().starts_with("|.|") => {
                self.between('|').map(|dot| Shape::Literal(Value::symbol(&dot)))
            }
            Some('“' | '”') => fail(
                here,
                "this is a curly quote, as slides and PDFs write them; replace it by a plain `\"`",
            ),
            Some(other) if "{}".contains(other) || other.is_control() => {
                fail(here, format!("{other:?} has no meaning in this language"))
            }
            Some('#') => self.after_a_hash(),
            Some(_) => {
                let mut name = String::new();
                loop {
                    let word = self.word();
                    name += &if self.folds_case { word.to_lowercase() } else { word.to_owned() };
                    if !self.rest().starts_with('|') {
                        break;
                    }
                    name += &self.between('|')?;
                }
                let value = number(&self.text[start..self.at], self.since(start))?;
                Ok(value.map_or(Shape::Symbol(name), Shape::Literal))
            }
        }
    }

    fn word(&mut self) -> &'a str {
        self.take_while(|c| !c.is_whitespace() && !c.is_control() && !"()[]{}\";',`|".contains(c))
    }

    fn after_a_hash(&mut self) -> Result<Shape, Diagnostic> {
        let start = self.at;
        self.at += 1;
        if self.rest().starts_with('(') {
            return self.list(')').map(Shape::Vector);
        }
        if let Some(first) = self.rest().strip_prefix('\\').and_then(|rest| rest.chars().next()) {
            self.at += 1 + first.len_utf8();
            let name = format!(
                "{first}{}",
                if first.is_alphabetic() { self.take_while(char::is_alphanumeric) } else { "" }
            );
            let named = CHARACTERS
                .iter()
                .find(|(own, _)| own.eq_ignore_ascii_case(&name))
                .map(|&(_, character)| character);
            let coded = name
                .strip_prefix('x')
                .and_then(|code| char::from_u32(u32::from_str_radix(code, 16).ok()?));
            return match Some(first).filter(|_| name.len() == first.len_utf8()).or(named).or(coded)
            {
                Some(character) => Ok(Shape::Literal(Value::character(character))),
                None => fail(self.since(start), "this is not the name of a character"),
            };
        }
        let word = self.word().to_lowercase();
        match (word.as_str(), number(&format!("#{word}"), self.since(start))?) {
            ("t" | "true", _) => Ok(Shape::Literal(true.into())),
            ("f" | "false", _) => Ok(Shape::Literal(false.into())),
            (":when", _) => Ok(Shape::Symbol("#:when".to_owned())),
            (_, Some(number)) => Ok(Shape::Literal(number)),
            _ => fail(
                self.since(start),
                "this is not a value of the language; `#` starts `#t`, `#f`, a character, a \
                    vector, or a number such as `#xff`",
            ),
        }
    }

    fn list(&mut self, close: char) -> Result<Vec<Datum>, Diagnostic> {
        let (opening, mut items) = (self.here(), Vec::new());
        self.at += 1;
        loop {
            match self.peek()? {
                None => {
                    return fail(opening, format!("this bracket is never closed; add a `{close}`"));
                }
                Some(next) if next == close => break,
                Some(wrong @ (')' | ']')) => {
                    return fail(self.here(), format!("expected `{close}`, found `{wrong}`"));
                }
                Some(_) => items.push(self.datum()?),
            }
        }
        self.at += 1;
        Ok(items)
    }

    /// The text of a string, or of a symbol between bars.
    fn between(&mut self, delimiter: char) -> Result<String, Diagnostic> {
        let (opening, mut text) = (self.here(), String::new());
        self.at += 1;
        loop {
            text += self.take_while(|c| c != delimiter && c != '\\');
            if self.take_one(delimiter) {
                return Ok(text);
            } else if self.rest().is_empty() {
                let kind = if delimiter == '"' { "string" } else { "symbol" };
                return fail(opening, format!("this {kind} is never closed; add a `{delimiter}`"));
            }
            text.extend(self.escape()?);
        }
    }

    /// Nothing for a backslash that ends its line.
    fn escape(&mut self) -> Result<Option<char>, Diagnostic> {
        let (here, is_blank) = (self.here(), |c| c == ' ' || c == '\t' || c == '\r');
        self.at += 1;
        let plain = "ntrab\"\\|".chars().zip("\n\t\r\x07\x08\"\\|".chars());
        if let Some((_, meant)) = plain.into_iter().find(|&(letter, _)| self.take_one(letter)) {
            return Ok(Some(meant));
        }
        if self.take_one('x') {
            let code = u32::from_str_radix(self.take_while(|c| c.is_ascii_hexdigit()), 16);
            if let Some(letter) = code.ok().and_then(char::from_u32).filter(|_| self.take_one(';'))
            {
                return Ok(Some(letter));
            }
        } else if (self.take_while(is_blank), self.take_one('\n')).1 {
            self.take_while(is_blank);
            return Ok(None);
        }
        fail(
            here,
            "the escapes are `\\n`, `\\t`, `\\r`, `\\a`, `\\b`, `\\\"`, `\\|`, `\\\\` and `\\x41;`",
        )
    }
}

/// `(a . (b c))` is `(a b c)`.
fn undotted(mut items: Vec<Datum>) -> Vec<Datum> {
    if let [_, .., dot, Datum { shape: Shape::List(tail), .. }] = &mut items[..]
        && dot.symbol() == Some(".")
    {
        let tail = std::mem::take(tail);
        items.splice(items.len() - 2.., tail);
    }
    items
}
