//! `let`, its named form, `let*`, `letrec` and `letrec*`.

use super::datum::Datum;
use super::expand::{Expander, Expansion};
use super::{letrec, reentry};
use crate::calculus::diagnostic::fail;
use crate::calculus::term::*;
use std::collections::BTreeSet;

impl Expander {
    pub(super) fn let_form(
        &mut self,
        form: &str,
        parts: &[Datum],
        at: Span,
    ) -> Expansion<Option<Term>> {
        let name = Some(&parts[0]).filter(|first| form == "let" && first.symbol().is_some());
        let bindings = &parts[usize::from(name.is_some())];
        let body = &parts[usize::from(name.is_some()) + 1..];
        let (mut names, mut values) = (Vec::new(), Vec::new());
        let Some(bindings) = bindings.list() else { return Ok(None) };
        for binding in bindings {
            let Some([name, value]) = binding.list() else {
                return fail(binding.at, "expected (name value)");
            };
            names.push(name);
            values.push(value);
        }
        if form == "let*" {
            return self.sequential(&names, &values, body, at).map(Some);
        }
        if form != "let" {
            return self.binding(&names, |this, variables| {
                let values: Expansion<Vec<Term>> =
                    values.iter().map(|value| this.expression(value)).collect();
                let mut steps = Vec::from_iter(variables.iter().cloned().zip(values?));
                let (body, shared) = (this.body(body, at)?, this.assigned_again(&steps));
                if this.is_reentered && form == "letrec" {
                    steps = reentry::assigning_last(steps);
                }
                Ok(Some(letrec::arrange(steps, body, shared, at)))
            });
        }
        let values =
            values.iter().map(|value| self.expression(value)).collect::<Expansion<Vec<Term>>>()?;
        let Some(name) = name else {
            return self.binding(&names, |this, variables| {
                Ok(Some(bind_all(
                    variables.iter().cloned().zip(values).collect(),
                    this.body(body, at)?,
                )))
            });
        };
        self.binding(&[name], |this, own| {
            let function = this.binding(&names, |this, variables| {
                Ok(lambda(variables.to_vec(), this.body(body, at)?))
            })?;
            Ok(Some(letrec::arrange(
                vec![(own[0].clone(), function)],
                call(own[0].term(), values, at),
                BTreeSet::new(),
                at,
            )))
        })
    }

    fn sequential(
        &mut self,
        names: &[&Datum],
        values: &[&Datum],
        body: &[Datum],
        at: Span,
    ) -> Expansion {
        let Some((value, later)) = values.split_first() else { return self.body(body, at) };
        let value = self.expression(value)?;
        self.binding(&names[..1], |this, own| {
            Ok(bind(&own[0], value, this.sequential(&names[1..], later, body, at)?))
        })
    }
}
