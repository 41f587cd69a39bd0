//! The language of Appel's *Compiling with Continuations*, as a subset of terms:
//!
//! | Form | Term |
//! |---|---|
//! | `RECORD`, `SELECT`, `OFFSET`, `PRIMOP` with one continuation | `Let` of a `Prim` |
//! | `PRIMOP` with two | `If` of a `Prim` |
//! | `APP`, `FIX`, `SWITCH` | `Call`, `Letrec`, `Case` |
//!
//! An access path is a `SELECT` or `OFFSET` nested in the field of a `RECORD`.

pub mod close;
pub mod constructors;
pub mod forms;
pub mod spill;
pub mod text;

use crate::calculus::stages::verify::{Verdict, require};
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;
use forms::{is_path, is_value};

/// The steps that come before a use of some values.
#[derive(Default)]
struct Prefix(Vec<(Var, Term)>);

impl Prefix {
    fn name(&mut self, term: Term) -> Term {
        let name = match *term {
            _ if is_value(&term) => return term,
            Node::Lambda(Sort::Continuation, ..) => Var::continuation("k"),
            Node::Lambda(..) => Var::new("f"),
            _ => Var::new("t"),
        };
        self.0.push((name.clone(), term));
        name.term()
    }

    fn value(&mut self, term: &Term) -> Term {
        let simple = self.simple(term);
        self.name(simple)
    }

    /// One operation on values. None has more than three operands, so that few registers suffice.
    fn simple(&mut self, term: &Term) -> Term {
        let _source = term.translating();
        let Node::Prim(primitive, operands, at) = &**term else { return map(term, &mut convert) };
        let values: Vec<Term> = operands.iter().map(|operand| self.value(operand)).collect();
        let mut both =
            |name: &str, a: Term, b: Term| prim(name, vec![self.name(a), self.name(b)], *at);
        match primitive.name {
            "list" => values
                .into_iter()
                .rfold(constant(Value::NIL), |rest, first| both("cons", first, rest)),
            "newref" => prim("makeref", values, *at),
            _ if values.len() <= 2 => rebuild(term, values),
            "error" => {
                let irritants = values[1..]
                    .iter()
                    .cloned()
                    .rfold(constant(Value::NIL), |rest, first| both("cons", first, rest));
                both("error", values[0].clone(), irritants)
            }
            _ if primitive.arity == (3, 3) => rebuild(term, values),
            name if reserved_primitive(name).is_none() => {
                let list = values
                    .into_iter()
                    .rfold(constant(Value::NIL), |rest, first| both("cons", first, rest));
                both("apply-primitive", symbol(name), list)
            }
            name if primitive.is_test => values
                .windows(2)
                .map(|pair| prim(name, pair.to_vec(), *at))
                .fold(constant(true), |all, next| both("both?", all, next)),
            name => values[1..]
                .iter()
                .fold(values[0].clone(), |total, next| both(name, total, next.clone())),
        }
    }

    fn before(self, rest: Term) -> Term {
        self.0.into_iter().rfold(rest, |rest, (var, value)| {
            let _source = value.translating();
            if let Node::Lambda(..) = *value {
                letrec(vec![(var, value)], rest)
            } else {
                bind(&var, value, rest)
            }
        })
    }
}

/// `term` is in continuation-passing style, contracted, and without assignments.
pub fn convert(term: &Term) -> Term {
    let _source = term.translating();
    let mut prefix = Prefix::default();
    let rest = match &**term {
        Node::Call(..) => map(term, &mut |child| prefix.value(child)),
        Node::Let(var, value, body) => {
            let value = prefix.simple(value);
            prefix.0.push((
                var.clone(),
                if is_value(&value) { prim("move", vec![value], NOWHERE) } else { value },
            ));
            convert(body)
        }
        Node::If(test, yes, no) => {
            let test = prefix.simple(test);
            let is_test = matches!(&*test, Node::Prim(primitive, ..) if primitive.is_test);
            branch(
                if is_test { test } else { prim("true?", vec![prefix.name(test)], NOWHERE) },
                convert(yes),
                convert(no),
            )
        }
        _ => map(term, &mut convert),
    };
    prefix.before(rest)
}

pub fn verify(term: &Term) -> Verdict {
    let is_operation = |term: &Term| match &**term {
        Node::Prim(primitive, operands, _) => {
            operands.iter().all(if primitive.name == "RECORD" { is_path } else { is_value })
        }
        other => matches!(other, Node::Const(_)),
    };
    let children = term.children();
    let (is_well_formed, continuations) = match &**term {
        Node::Call(..) => (children.iter().all(|child| is_value(child)), Vec::new()),
        Node::Let(_, first, _) | Node::If(first, ..) => {
            (is_operation(first), children[1..].to_vec())
        }
        Node::Case(key, branches, _) => {
            (is_value(key), branches.iter().map(|(_, body)| body).collect())
        }
        Node::Letrec(functions, body) => (
            true,
            functions.iter().flat_map(|(_, function)| function.children()).chain([body]).collect(),
        ),
        _ => (false, Vec::new()),
    };
    require(is_well_formed, "something is not one of Appel's forms")?;
    continuations.into_iter().try_for_each(verify)
}
