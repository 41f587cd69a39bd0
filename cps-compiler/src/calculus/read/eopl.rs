//! The language of *Essentials of Programming Languages*, chapter 6, read as the S-expressions that
//! mean the same.

use super::datum::{Datum, Scanner, Shape, number};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::primitive;
use crate::names::is_listed;

type Read<T> = Result<T, Diagnostic>;

const KEYWORDS: &[&str] = &[
    "if", "then", "else", "let", "letrec", "in", "proc", "begin", "end", "set", "emptylist",
    "letcc", "throw", "to", "try", "catch", "raise",
];

/// Any other primitive must touch its bracket, so that its name stays free for a variable.
const OPERATORS: &[&str] = &[
    "-", "+", "*", "zero?", "cons", "car", "cdr", "null?", "list", "number?", "equal?", "less?",
    "greater?", "add1", "print", "newref", "deref", "setref", "control", "printk", "newrefk",
    "derefk", "setrefk",
];

pub fn is_keyword(name: &str) -> bool {
    is_listed(name, KEYWORDS) || is_listed(name, OPERATORS)
}

pub fn read(text: &str) -> Read<Datum> {
    let mut scanner = Scanner::new(text, '%');
    let program = scanner.expression()?;
    match scanner.peek()? {
        None => Ok(program),
        Some(_) => {
            fail(scanner.here(), "a program is one expression, and this comes after its end")
        }
    }
}

fn list(items: Vec<Datum>, at: (u32, u32)) -> Datum {
    Datum { shape: Shape::List(items), at }
}

impl<'a> Scanner<'a> {
    fn peek_word(&mut self) -> Read<&'a str> {
        let (first, start) = (self.peek()?, self.at);
        let word = match first {
            Some('<' | '>' | '=' | '*' | '/') => self.take_while(|c| "<>=*/".contains(c)),
            _ => {
                // The names of some primitives, such as `string<?`, have more signs than a
                // variable's.
                let long = self.take_while(|c| c.is_alphanumeric() || "-?!<=>".contains(c));
                let is_operation = self.rest().starts_with('(') && primitive(long).is_some();
                self.at = start;
                if is_operation {
                    long
                } else {
                    self.take_while(|c| c.is_alphanumeric() || "-_?+.!$#".contains(c))
                }
            }
        };
        self.at = start;
        Ok(word)
    }

    fn eat(&mut self, token: &str) -> Read<bool> {
        let word = self.peek_word()?;
        let found = if token.starts_with(char::is_alphabetic) {
            word == token
        } else {
            self.rest().starts_with(token)
        };
        self.at += if found { token.len() } else { 0 };
        Ok(found)
    }

    fn expect(&mut self, token: &str) -> Read<()> {
        if self.eat(token)? { Ok(()) } else { fail(self.here(), format!("expected `{token}`")) }
    }

    fn name(&mut self) -> Read<Datum> {
        self.nested(|this| match this.peek_word()? {
            word if word.starts_with(|c: char| c.is_alphabetic() || c == '_')
                && !is_listed(word, KEYWORDS) =>
            {
                this.at += word.len();
                Ok(Shape::Symbol(word.to_owned()))
            }
            _ => fail(this.here(), "expected a name"),
        })
    }

    /// Up to the closing bracket, with or without commas.
    fn until_bracket(
        &mut self,
        item: fn(&mut Self) -> Read<Datum>,
        needs_commas: bool,
    ) -> Read<Vec<Datum>> {
        let (opening, mut items) = (self.peek().map(|_| self.here())?, Vec::new());
        self.expect("(")?;
        while !self.eat(")")? {
            if self.rest().is_empty() {
                return fail(opening, "this bracket is never closed; add a `)`");
            }
            if !items.is_empty() && !self.eat(",")? && needs_commas {
                return fail(self.here(), "expected `,` or `)`");
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn after(&mut self, token: &str) -> Read<Datum> {
        self.expect(token)?;
        self.expression()
    }

    fn expression(&mut self) -> Read<Datum> {
        self.nested(Self::eopl_shape)
    }

    fn eopl_shape(&mut self) -> Read<Shape> {
        let (word, start) = (self.peek_word()?, self.at);
        match self.rest().chars().next() {
            Some('(') => return Ok(Shape::List(self.until_bracket(Self::expression, false)?)),
            Some('\'' | '"' | '#' | '“' | '”' | '‘' | '’') => {
                let datum = self.datum()?;
                // No variable of EOPL hides the quote.
                return Ok(match datum.list() {
                    Some([_, quoted]) => Datum::form("quote", [quoted.clone()], datum.at).shape,
                    _ => datum.shape,
                });
            }
            _ if word.is_empty() => return fail(self.here(), "expected an expression"),
            _ => self.at += word.len(),
        }
        let at = self.since(start);
        if let Some(value) = number(word, at)? {
            return Ok(Shape::Literal(value));
        }
        let touches = self.rest().starts_with('(') && primitive(word).is_some();
        if touches || (is_listed(word, OPERATORS) && self.peek()? == Some('(')) {
            return self.operation(word, at);
        }
        let form = |keyword, parts: Vec<Datum>| Ok(Datum::form(keyword, parts, at).shape);
        match word {
            "emptylist" => form("quote", vec![list(Vec::new(), at)]),
            "if" => {
                let test = self.expression()?;
                let at = test.at;
                form(
                    "if",
                    vec![
                        Datum::form("boolean", [test], at),
                        self.after("then")?,
                        self.after("else")?,
                    ],
                )
            }
            "proc" => form(
                "lambda",
                vec![list(self.until_bracket(Self::name, false)?, at), self.expression()?],
            ),
            "let" | "letrec" => {
                let mut bindings = Vec::new();
                while !self.eat("in")? {
                    let name = self
                        .name()
                        .or_else(|error| fail(error.at, "expected a name to bind, or `in`"))?;
                    let parameters = (word == "letrec")
                        .then(|| self.until_bracket(Self::name, false))
                        .transpose()?;
                    if !self.eat("=")? {
                        return fail(
                            name.at,
                            "this name starts a binding, which needs `=`; the body comes after \
                             `in`",
                        );
                    }
                    let value = self.expression()?;
                    let value = match parameters {
                        Some(parameters) => {
                            Datum::form("lambda", [list(parameters, at), value], at)
                        }
                        None => value,
                    };
                    bindings.push(list(vec![name, value], at));
                }
                form(
                    if word == "let" { "let" } else { "letrec" },
                    vec![list(bindings, at), self.expression()?],
                )
            }
            "begin" => {
                let mut steps = vec![self.expression()?];
                while !self.eat("end")? {
                    steps.push(self.after(";")?);
                }
                form("begin", steps)
            }
            "set" => form("set!", vec![self.name()?, self.after("=")?]),
            "letcc" => form("letcc", vec![self.name()?, self.after("in")?]),
            "throw" => form("throw", vec![self.expression()?, self.after("to")?]),
            "raise" => form("raise", vec![self.expression()?]),
            "try" => {
                let body = self.expression()?;
                self.expect("catch")?;
                self.expect("(")?;
                let (name, handler) = (self.name()?, self.after(")")?);
                form("try", vec![body, Datum::form("catch", [name, handler], at)])
            }
            _ if is_listed(word, KEYWORDS)
                || !word.starts_with(|c: char| c.is_alphabetic() || c == '_') =>
            {
                fail(at, format!("expected an expression, found `{word}`"))
            }
            _ => Ok(Shape::Symbol(word.to_owned())),
        }
    }

    fn operation(&mut self, word: &str, at: (u32, u32)) -> Read<Shape> {
        let mut operands = self.until_bracket(Self::expression, true)?;
        let is_continued = is_listed(word, &["printk", "newrefk", "derefk", "setrefk"]);
        // The book's `printk(e); next`, which has no continuation among its operands.
        if matches!((word, operands.len()), ("printk", 1) | ("setrefk", 2)) {
            let effect = Datum::form(
                if word == "printk" { "print" } else { "setref" },
                operands,
                (at.0, self.at as u32),
            );
            return Ok(Datum::form("begin", [effect, self.after(";")?], at).shape);
        }
        let k = is_continued.then(|| operands.pop()).flatten();
        let name = match word {
            "less?" => "<",
            "greater?" => ">",
            "control" => "control",
            _ => primitive(&word[..word.len() - usize::from(is_continued)])
                .map_or("error", |primitive| primitive.name),
        };
        let operation = Datum::form(name, operands, (at.0, self.at as u32));
        Ok(match k {
            Some(k) => Shape::List(vec![k, operation]),
            None => operation.shape,
        })
    }
}
