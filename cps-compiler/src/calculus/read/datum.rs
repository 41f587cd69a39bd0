//! S-expressions with source positions.

use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::Span;
use cps_runtime::rt::scheme::{CHARACTERS, Value};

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
    depth: usize,
    count: usize,
}

pub fn read_all(text: &str) -> Result<Vec<Datum>, Diagnostic> {
    let (mut scanner, mut all) = (Scanner::new(text, ';'), Vec::new());
    while scanner.peek()?.is_some() {
        all.push(scanner.datum()?);
    }
    Ok(all)
}

pub fn number(word: &str, at: Span) -> Result<Option<Value>, Diagnostic> {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return word
            .parse::<i64>()
            .map(|whole| Some(whole.into()))
            .or_else(|_| fail(at, "this integer does not fit in 64 bits; write it as a real"));
    }
    let looks_real = digits.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
    let special = [("+inf.0", f64::INFINITY), ("-inf.0", f64::NEG_INFINITY), ("+nan.0", f64::NAN)]
        .into_iter()
        .find(|(name, _)| *name == word);
    Ok(word
        .parse::<f64>()
        .ok()
        .filter(|_| looks_real)
        .or(special.map(|(_, real)| real))
        .map(Value::from))
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, comment: char) -> Self {
        Scanner { text, at: 0, comment, depth: 0, count: 0 }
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
            if rest.starts_with(self.comment) || rest.starts_with("#lang") || rest.starts_with("#!")
            {
                self.take_while(|c| c != '\n');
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

    /// Reads one more part of the program, within the limits.
    pub fn nested(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<Shape, Diagnostic>,
    ) -> Result<Datum, Diagnostic> {
        (self.depth, self.count) = (self.depth + 1, self.count + 1);
        if self.depth > MAX_NESTING || self.count > MAX_DATA {
            let limit = if self.count > MAX_DATA {
                format!("has more than {MAX_DATA} parts")
            } else {
                format!("is nested more than {MAX_NESTING} deep")
            };
            return fail(self.here(), format!("the program {limit}, which is the limit"));
        }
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
            Some(open @ ('(' | '[')) => self.list(if open == '(' { ')' } else { ']' }),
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
                Ok(Datum::form(form, [self.datum()?], here).shape)
            }
            Some('"') => self.string(),
            Some('“' | '”') => fail(
                here,
                "this is a curly quote, as slides and PDFs write them; replace it by a plain `\"`",
            ),
            Some(other) if "{}".contains(other) || other.is_control() => {
                fail(here, format!("{other:?} has no meaning in this language"))
            }
            Some('#') => self.after_a_hash(),
            Some(_) => {
                let word = self.word();
                Ok(number(word, self.since(start))?
                    .map_or_else(|| Shape::Symbol(word.to_owned()), Shape::Literal))
            }
        }
    }

    fn word(&mut self) -> &'a str {
        self.take_while(|c| !c.is_whitespace() && !c.is_control() && !"()[]{}\";',`".contains(c))
    }

    fn after_a_hash(&mut self) -> Result<Shape, Diagnostic> {
        let start = self.at;
        self.at += 1;
        if self.rest().starts_with('(') {
            return self.list(')').map(|items| {
                if let Shape::List(items) = items { Shape::Vector(items) } else { items }
            });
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
        let in_radix =
            |(prefix, radix)| i64::from_str_radix(word.strip_prefix(prefix)?, radix).ok();
        match (
            word.as_str(),
            [('b', 2), ('o', 8), ('d', 10), ('x', 16)].into_iter().find_map(in_radix),
        ) {
            ("t" | "true", _) => Ok(Shape::Literal(true.into())),
            ("f" | "false", _) => Ok(Shape::Literal(false.into())),
            (_, Some(number)) => Ok(Shape::Literal(number.into())),
            _ => fail(
                self.since(start),
                "this is not a value of the language; `#` starts `#t`, `#f`, a character, a \
                    vector, or an integer such as `#xff`",
            ),
        }
    }

    fn list(&mut self, close: char) -> Result<Shape, Diagnostic> {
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
        Ok(Shape::List(items))
    }

    fn string(&mut self) -> Result<Shape, Diagnostic> {
        let (opening, mut text) = (self.here(), String::new());
        self.at += 1;
        loop {
            text += self.take_while(|c| c != '"' && c != '\\');
            let mut next = self.rest().chars();
            match (next.next(), next.next().and_then(|escaped| "ntr\"\\".find(escaped))) {
                (None, _) => return fail(opening, "this string is never closed; add a `\"`"),
                (Some('"'), _) => break,
                (_, Some(index)) => text.push(['\n', '\t', '\r', '"', '\\'][index]),
                (_, None) => {
                    return fail(
                        self.here(),
                        "the escapes are `\\n`, `\\t`, `\\r`, `\\\"` and `\\\\`",
                    );
                }
            }
            self.at += 2;
        }
        self.at += 1;
        Ok(Shape::Literal(text.into()))
    }
}
