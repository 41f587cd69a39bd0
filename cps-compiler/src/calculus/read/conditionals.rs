//! `cond` and `case`, as chains of `if`.

use super::datum::{Datum, Shape};
use super::expand::{Expander, Expansion};
use crate::calculus::diagnostic::fail;
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;

impl Expander {
    pub(super) fn cond(&mut self, clauses: &[Datum]) -> Expansion<Option<Term>> {
        let Some((clause, later)) = clauses.split_first() else { return Ok(Some(constant(()))) };
        let Some([test, body @ ..]) = clause.list() else { return Ok(None) };
        // A pattern that takes everything has the test `(and)`.
        let is_empty_test =
            matches!(test.list(), Some([Datum { shape: Shape::Keyword("and"), .. }]));
        if is_empty_test {
            return self.cond(later).and_then(|_| self.body(body, clause.at)).map(Some);
        }
        if self.keyword(test) == Some("else") {
            return if later.is_empty() {
                self.body(body, clause.at).map(Some)
            } else {
                fail(clause.at, "`else` must be the last clause")
            };
        }
        let test = self.expression(test)?;
        let (is_arrow, body) = match body {
            [] => (true, None),
            [arrow, receiver] if self.keyword(arrow) == Some("=>") => {
                (true, Some(self.expression(receiver)?))
            }
            _ => (false, Some(self.body(body, clause.at)?)),
        };
        Ok(self.cond(later)?.map(|rest| match body {
            Some(body) if !is_arrow => branch(test, body, rest),
            receiver => Self::either(test, rest, receiver.map(|receiver| (receiver, clause.at))),
        }))
    }

    pub(super) fn case(&mut self, key: &Datum, clauses: &[Datum]) -> Expansion<Option<Term>> {
        let value = self.expression(key)?;
        let key = Var::new("key");
        let mut arms = Vec::new();
        let mut otherwise = constant(());
        for (index, clause) in clauses.iter().enumerate() {
            let Some([keys, body @ ..]) = clause.list() else { return Ok(None) };
            let test = match keys.list() {
                Some([only]) => prim("eq?", vec![key.term(), constant(only.quoted())], keys.at),
                Some(all) => prim(
                    "member?",
                    vec![
                        key.term(),
                        constant(Value::list(all.iter().map(Datum::quoted), Value::NIL)),
                    ],
                    keys.at,
                ),
                None if self.keyword(keys) == Some("else") && index + 1 == clauses.len() => {
                    otherwise = self.clause(body, &key, clause.at)?;
                    break;
                }
                None => return Ok(None),
            };
            arms.push((test, self.clause(body, &key, clause.at)?));
        }
        Ok(Some(bind(
            &key,
            value,
            arms.into_iter().rfold(otherwise, |rest, (test, body)| branch(test, body, rest)),
        )))
    }

    fn clause(&mut self, body: &[Datum], key: &Var, at: Span) -> Expansion {
        match body {
            [arrow, receiver] if self.keyword(arrow) == Some("=>") => {
                Ok(call(self.expression(receiver)?, vec![key.term()], at))
            }
            _ => self.body(body, at),
        }
    }

    /// `first` if it is true, or what `receiver` makes of it, and else `rest`.
    pub(super) fn either(first: Term, rest: Term, receiver: Option<(Term, Span)>) -> Term {
        let value = Var::new("t");
        bind(
            &value,
            first,
            branch(
                value.term(),
                receiver.map_or_else(
                    || value.term(),
                    |(receiver, at)| call(receiver, vec![value.term()], at),
                ),
                rest,
            ),
        )
    }
}
