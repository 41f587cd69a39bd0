//! An interpreter for arithmetic with `let`: a parser ladder and an evaluator under
//! `#[stack_safe]`, over a tree that `Deep` keeps safe to drop. `cargo run --release --example
//! interpreter -- 'let x = 6 in x * (x + 1)'`

use cps::{Deep, stack_safe};

enum Expr {
    Number(i64),
    Variable(char),
    Binary(Deep<Expr>, char, Deep<Expr>),
    Let(char, Deep<Expr>, Deep<Expr>),
}

struct Parser<'a> {
    rest: &'a str,
}

#[stack_safe]
impl Parser<'_> {
    fn eat(&mut self, word: &str) -> bool {
        self.rest.trim_start().strip_prefix(word).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, word: &str) -> Result<(), String> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(format!("expected `{word}` before `{:.10}`", self.rest.trim_start()))
        }
    }

    fn one_of(&mut self, choices: &str) -> Option<char> {
        choices.chars().find(|choice| self.eat(choice.encode_utf8(&mut [0; 4])))
    }

    fn name(&mut self) -> Result<char, String> {
        self.one_of("abcdefghijklmnopqrstuvwxyz")
            .ok_or_else(|| format!("expected a value before `{:.10}`", self.rest))
    }

    fn number(&mut self) -> Option<i64> {
        let text = self.rest.trim_start();
        let (digits, rest) =
            text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        digits.parse().ok().inspect(|_| self.rest = rest)
    }

    fn sum(&mut self) -> Result<Expr, String> {
        let mut left = self.product()?;
        while let Some(operator) = self.one_of("+-") {
            left = Expr::Binary(Deep::new(left), operator, Deep::new(self.product()?));
        }
        Ok(left)
    }

    fn product(&mut self) -> Result<Expr, String> {
        let mut left = self.atom()?;
        while let Some(operator) = self.one_of("*/") {
            left = Expr::Binary(Deep::new(left), operator, Deep::new(self.atom()?));
        }
        Ok(left)
    }

    fn atom(&mut self) -> Result<Expr, String> {
        if self.eat("(") {
            let inner = self.sum()?;
            self.expect(")")?;
            Ok(inner)
        } else if self.eat("let ") {
            let name = self.name()?;
            self.expect("=")?;
            let value = self.sum()?;
            self.expect("in")?;
            Ok(Expr::Let(name, Deep::new(value), Deep::new(self.sum()?)))
        } else {
            self.number()
                .map_or_else(|| self.name().map(Expr::Variable), |number| Ok(Expr::Number(number)))
        }
    }
}

#[stack_safe]
fn evaluate(expr: &Expr, scope: &mut Vec<(char, i64)>) -> Result<i64, String> {
    match expr {
        Expr::Number(number) => Ok(*number),
        Expr::Variable(name) => scope
            .iter()
            .rfind(|(bound, _)| bound == name)
            .map(|(_, value)| *value)
            .ok_or(format!("`{name}` is not bound")),
        Expr::Binary(left, operator, right) => {
            let (left, right) = (evaluate(left, scope)?, evaluate(right, scope)?);
            let result = match operator {
                '+' => left.checked_add(right),
                '-' => left.checked_sub(right),
                '*' => left.checked_mul(right),
                _ => left.checked_div(right),
            };
            result.ok_or(format!("{left} {operator} {right} has no value"))
        }
        Expr::Let(name, value, body) => {
            let value = evaluate(value, scope)?;
            scope.push((*name, value));
            let result = evaluate(body, scope);
            scope.pop();
            result
        }
    }
}

fn run(program: &str) -> Result<i64, String> {
    let mut parser = Parser { rest: program };
    let expr = parser.sum()?;
    match parser.rest.trim() {
        "" => evaluate(&expr, &mut Vec::new()),
        rest => Err(format!("expected an operator before `{rest:.10}`")),
    }
}

fn nested(depth: usize) -> String {
    "(1 + ".repeat(depth) + "0" + &")".repeat(depth)
}

fn main() -> Result<(), String> {
    println!("{}", run(&std::env::args().nth(1).unwrap_or_else(|| nested(1_000_000)))?);
    Ok(())
}

#[test]
fn evaluates_programs_of_any_depth() {
    assert_eq!(run("let x = 6 in x * (x + 1) - 4 / 2"), Ok(40));
    assert_eq!(run("1 / (2 - 2)"), Err("1 / 0 has no value".to_owned()));
    assert_eq!(run(&nested(100_000)), Ok(100_000));
}
