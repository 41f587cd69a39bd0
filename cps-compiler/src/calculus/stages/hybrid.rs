//! The transform that leaves neither redex nor wrapper: a continuation is a name where it has one,
//! and otherwise a function of the compiler. After Might, "How to compile with continuations".
//!
//! `(g a)` gives `(g a halt)`.

use super::cps::{Meta, anchored, call_with, in_order, named, procedure, reflect, reified, send};
use crate::calculus::term::*;

/// What is left to do with a value.
enum Context<'a> {
    Name(Term),
    Meta(Meta<'a>),
    /// Bind the variable of a `let`, and go on.
    Bind(&'a Var, Meta<'a, ()>),
}

impl Context<'_> {
    fn anchored(self) -> Self {
        match self {
            Context::Name(_) => self,
            Context::Meta(rest) => Context::Meta(anchored(rest)),
            Context::Bind(var, rest) => Context::Bind(var, anchored(rest)),
        }
    }

    /// `value` is an atom, or else a primitive operation on atoms, which must run now.
    fn apply(self, value: Term) -> Term {
        match self {
            Context::Name(k) => send(k, value),
            Context::Meta(rest) if value.is_atom() => rest(value),
            Context::Meta(rest) => named(value, rest),
            Context::Bind(var, rest) => bind(var, value, rest(())),
        }
    }

    fn term(self) -> Term {
        match self {
            Context::Name(k) => k,
            Context::Meta(rest) => reflect("rv", rest),
            Context::Bind(var, rest) => continuation(vec![var.clone()], rest(())),
        }
    }

    /// A continuation that is used twice is bound once, as a join point.
    fn shared(self, body: impl FnOnce(Term) -> Term) -> Term {
        if let Context::Name(k) = self {
            return body(k);
        }
        let j = Var::continuation("j");
        bind(&j, self.term(), body(j.term()))
    }
}

pub fn transform(program: &Term) -> Term {
    tail(program, halt())
}

fn tail(term: &Term, k: Term) -> Term {
    convert(term, Context::Name(k))
}

fn value<'a>(term: &'a Term, rest: Meta<'a>) -> Term {
    convert(term, Context::Meta(rest))
}

fn convert<'a>(term: &'a Term, k: Context<'a>) -> Term {
    let (k, _source) = (k.anchored(), term.translating());
    match &**term {
        Node::Lambda(..) => k.apply(procedure(term, tail)),
        Node::Call(.., at) => {
            in_order(term.children(), value, Box::new(|values| call_with(values, k.term(), *at)))
        }
        Node::If(test, yes, no) => {
            let choose = |test| k.shared(|k| branch(test, tail(yes, k.clone()), tail(no, k)));
            match &**test {
                Node::Prim(primitive, ..) if primitive.is_test => in_order(
                    test.children(),
                    value,
                    Box::new(|values| choose(rebuild(test, values))),
                ),
                _ => value(test, Box::new(choose)),
            }
        }
        Node::Let(var, value, body) => {
            convert(value, Context::Bind(var, Box::new(|()| convert(body, k))))
        }
        Node::Letrec(functions, body) => letrec(
            functions
                .iter()
                .map(|(name, function)| (name.clone(), procedure(function, tail)))
                .collect(),
            convert(body, k),
        ),
        Node::Letcc(capture, var, body) => k.shared(|k| {
            bind(
                var,
                reified(k.clone()),
                tail(body, if *capture == Capture::Control { halt() } else { k }),
            )
        }),
        _ => in_order(term.children(), value, Box::new(|values| k.apply(rebuild(term, values)))),
    }
}
