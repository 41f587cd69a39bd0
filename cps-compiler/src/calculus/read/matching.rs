//! `match` and `pmatch`, as a `cond`. A pattern is first tested and then taken apart, so no clause
//! needs a procedure to go back to, and each body stays in tail position.
//!
//! ```text
//! (match e [(cons a _) a])    =>    (let ((v e)) (cond ((pair? v) (let ((a (car v))) a)) (else ..)))
//! ```

use super::datum::{Datum, Shape};
use super::derived::own_name;
use super::patterns::{Pattern, of_match, of_pmatch};
use crate::calculus::diagnostic::{Diagnostic, fail};
use crate::calculus::term::Span;

type Rewritten<T = Datum> = Result<T, Diagnostic>;

#[derive(Clone)]
struct Binding {
    name: Datum,
    value: Datum,
    /// How many `...` stand over it.
    depth: usize,
}

struct Matcher {
    tests: Vec<Datum>,
    bindings: Vec<Binding>,
    depth: usize,
    at: Span,
}

fn mentions(datum: &Datum, name: &Datum) -> bool {
    match &datum.shape {
        Shape::List(items) | Shape::Vector(items) => items.iter().any(|item| mentions(item, name)),
        _ => datum.symbol() == name.symbol(),
    }
}

impl Matcher {
    fn form<const N: usize>(&self, name: &'static str, parts: [&Datum; N]) -> Datum {
        Datum::form(name, parts.into_iter().cloned(), self.at)
    }

    fn test(&self) -> Datum {
        Datum::form("and", self.tests.clone(), self.at)
    }

    /// `body`, with the variables so far that it names.
    fn around(&self, body: &[Datum], at: Span) -> Datum {
        let named =
            self.bindings.iter().filter(|own| body.iter().any(|part| mentions(part, &own.name)));
        let pairs = named.map(|own| Datum::of([own.name.clone(), own.value.clone()], self.at));
        Datum::form("let", [&[Datum::of(pairs, self.at)], body].concat(), at)
    }

    /// The test of a part of the pattern, and the variables that it adds.
    fn apart(&self, pattern: &Pattern, place: &Datum, depth: usize) -> Rewritten<Matcher> {
        let mut inner =
            Matcher { tests: Vec::new(), bindings: self.bindings.clone(), depth, at: self.at };
        inner.add(pattern, place)?;
        inner.bindings.drain(..self.bindings.len());
        Ok(inner)
    }

    /// `place` is an expression without effects, for the value that must fit.
    fn add(&mut self, pattern: &Pattern, place: &Datum) -> Rewritten<()> {
        match pattern {
            Pattern::Variable(name) => match self
                .bindings
                .iter()
                .find(|own| own.name.symbol() == name.symbol())
            {
                None => self.bindings.push(Binding {
                    name: name.clone(),
                    value: place.clone(),
                    depth: self.depth,
                }),
                Some(first) if first.depth == self.depth => {
                    self.tests.push(self.form("equal?", [&first.value, place]))
                }
                Some(_) => {
                    return fail(name.at, "this name also stands under another `...`; rename one");
                }
            },
            Pattern::Constant(empty) if empty.list().is_some_and(<[Datum]>::is_empty) => {
                self.tests.push(self.form("null?", [place]))
            }
            Pattern::Constant(datum) => {
                self.tests.push(self.form("equal?", [place, &self.form("quote", [datum])]))
            }
            Pattern::Predicate(test) => self
                .tests
                .push(self.around(&[Datum::of([test.clone(), place.clone()], test.at)], test.at)),
            Pattern::Pair(first, rest) => {
                self.tests.push(self.form("pair?", [place]));
                self.add(first, &self.form("car", [place]))?;
                self.add(rest, &self.form("cdr", [place]))?;
            }
            Pattern::Vector(items) => {
                self.tests.push(self.form("vector?", [place]));
                self.add(items, &self.form("vector->list", [place]))?;
            }
            Pattern::Repeated { each, least, rest, count } => {
                let [needed, last] = [least.saturating_add(*count), *count]
                    .map(|count| Datum::literal(count, self.at));
                self.tests.push(self.form("list?", [place]));
                if *least > 0 || *count > 0 {
                    self.tests.push(self.form(">=", [&self.form("length", [place]), &needed]));
                }
                if *count == 0 {
                    return self.add_each(each, place);
                }
                self.add_each(each, &self.form("drop-right", [place, &last]))?;
                self.add(rest, &self.form("take-right", [place, &last]))?;
            }
            Pattern::All(all) => all.iter().try_for_each(|pattern| self.add(pattern, place))?,
            Pattern::Any(all) => self.add_any(all, place)?,
            Pattern::Not(pattern) => {
                let test = self.apart(pattern, place, self.depth)?.test();
                self.tests.push(self.form("not", [&test]));
            }
        }
        Ok(())
    }

    fn add_each(&mut self, pattern: &Pattern, list: &Datum) -> Rewritten<()> {
        // The name differs at each depth, since a test may use a variable of the one above.
        let item = own_name(&format!("item{}", ";".repeat(self.depth)), self.at);
        let (inner, at) = (self.apart(pattern, &item, self.depth + 1)?, self.at);
        let over = |name, body: Datum| {
            Datum::form(
                name,
                [Datum::form("lambda", [Datum::of([item.clone()], at), body], at), list.clone()],
                at,
            )
        };
        self.tests.extend((!inner.tests.is_empty()).then(|| over("match-every?", inner.test())));
        for own in inner.bindings {
            let value = if own.value.symbol().is_some() {
                list.clone()
            } else {
                over("match-map", own.value)
            };
            // Two repetitions side by side have the same depth, and must not be compared by item.
            self.bindings.push(Binding { value, depth: usize::MAX, ..own });
        }
        Ok(())
    }

    fn add_any(&mut self, patterns: &[Pattern], place: &Datum) -> Rewritten<()> {
        let all = patterns.iter().map(|pattern| self.apart(pattern, place, self.depth));
        let all = all.collect::<Rewritten<Vec<Matcher>>>()?;
        self.tests.push(Datum::form("or", all.iter().map(Matcher::test), self.at));
        let known = self.bindings.len();
        for wanted in all.iter().flat_map(|matcher| &matcher.bindings) {
            let is_it = |own: &&Binding| own.name.symbol() == wanted.name.symbol();
            let clause = |matcher: &Matcher| {
                Some(Datum::of(
                    [matcher.test(), matcher.bindings.iter().find(is_it)?.value.clone()],
                    self.at,
                ))
            };
            let Some(clauses) = all.iter().map(clause).collect::<Option<Vec<_>>>() else {
                return fail(wanted.name.at, "each pattern of an `or` must bind this name");
            };
            if !self.bindings[known..].iter().any(|own| is_it(&own)) {
                self.bindings.push(Binding {
                    value: Datum::form("cond", clauses, self.at),
                    ..wanted.clone()
                });
            }
        }
        Ok(())
    }
}

pub fn rewrite(form: &str, parts: &[Datum], at: Span) -> Rewritten {
    let is_pmatch = form == "pmatch";
    let (value, clauses) = match parts {
        // Some courses give `pmatch` a name for its messages.
        [value, Datum { shape: Shape::Literal(_) | Shape::Symbol(_), .. }, clauses @ ..]
            if is_pmatch =>
        {
            (value, clauses)
        }
        [value, clauses @ ..] => (value, clauses),
        [] => return fail(at, format!("expected ({form} value [pattern body] ...)")),
    };
    let (subject, mut arms) = (own_name("v", value.at), Vec::new());
    for clause in clauses {
        let Some([pattern, body @ ..]) = clause.list() else {
            return fail(clause.at, "expected [pattern body]");
        };
        pattern.check_dots()?;
        let mut matcher =
            Matcher { tests: Vec::new(), bindings: Vec::new(), depth: 0, at: pattern.at };
        matcher.add(&if is_pmatch { of_pmatch(pattern) } else { of_match(pattern) }?, &subject)?;
        let (guard, body) = match body {
            [when, guard, body @ ..] if when.symbol() == Some("#:when") => {
                (Some(guard.clone()), body)
            }
            [Datum { shape: Shape::List(guard), at }, body @ ..]
                if is_pmatch && guard.first().and_then(Datum::symbol) == Some("guard") =>
            {
                (Some(Datum::form("and", guard[1..].to_vec(), *at)), body)
            }
            _ => (None, body),
        };
        if body.is_empty() {
            return fail(clause.at, "this clause has no body; add an expression");
        }
        let guard = guard.map(|guard| matcher.around(std::slice::from_ref(&guard), guard.at));
        matcher.tests.extend(guard);
        arms.push(Datum::of([matcher.test(), matcher.around(body, clause.at)], clause.at));
    }
    let complaint = Datum::literal(format!("no clause of `{form}` fits"), at);
    arms.push(Datum::form("else", [Datum::form("error", [complaint, subject.clone()], at)], at));
    let binding = Datum::of([Datum::of([subject, value.clone()], at)], at);
    Ok(Datum::form("let", [binding, Datum::form("cond", arms, at)], at))
}
