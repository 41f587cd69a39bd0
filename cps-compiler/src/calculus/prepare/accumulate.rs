//! Where every continuation of a function applies one associative operation, a number can stand for
//! the continuation.
//!
//! `(* n (fact (- n 1)))` becomes `(loop (- n 1) (* acc n))`.

use crate::calculus::term::*;
use cps_runtime::rt::scheme::primitives::Purity;

pub fn accumulate(term: &Term) -> Term {
    let term = map(term, &mut accumulate);
    let Node::Letrec(functions, body) = &*term else { return term };
    let looped = |(name, function): &(Var, Term)| {
        [("+", 0), ("*", 1)]
            .into_iter()
            .find_map(|(operation, unit)| as_loop(name, function, operation, unit))
    };
    letrec(
        functions
            .iter()
            .flat_map(|function| looped(function).unwrap_or_else(|| vec![function.clone()]))
            .collect(),
        body.clone(),
    )
}

struct Loop<'a> {
    function: &'a Var,
    arity: usize,
    operation: &'a str,
    name: Var,
    total: Var,
    is_useful: bool,
}

fn as_loop(
    function: &Var,
    definition: &Term,
    operation: &str,
    unit: i64,
) -> Option<Vec<(Var, Term)>> {
    let Node::Lambda(_, parameters, body) = &**definition else { return None };
    let mut this = Loop {
        function,
        arity: parameters.len(),
        operation,
        name: Var::new("loop"),
        total: Var::new("acc"),
        is_useful: false,
    };
    let body = this.tail(body, this.total.term()).filter(|_| this.is_useful)?;
    let given: Vec<Var> = parameters.iter().map(Var::renewed).collect();
    let start = call(this.name.term(), [terms(&given), vec![constant(unit)]].concat(), NOWHERE);
    Some(vec![
        (function.clone(), lambda(given, start)),
        (this.name, lambda([parameters.clone(), vec![this.total]].concat(), body)),
    ])
}

/// Whether it can run before a call that it used to follow.
fn is_pure(term: &Term) -> bool {
    nodes(term).all(|node| {
        node.is_atom()
            || matches!(&**node, Node::Prim(primitive, ..) if primitive.purity != Purity::Effect)
    })
}

impl Loop<'_> {
    fn recurs(&self, term: &Term) -> bool {
        nodes(term).any(|node| matches!(&**node, Node::Var(var) if var == self.function))
    }

    /// `total` combined with `term`, if every recursive call in it can be a tail call.
    fn tail(&mut self, term: &Term, total: Term) -> Option<Term> {
        let is_own = |callee: &Term| matches!(&**callee, Node::Var(var) if var == self.function);
        match &**term {
            _ if !self.recurs(term) => {
                Some(prim(self.operation, vec![total, term.clone()], NOWHERE))
            }
            Node::If(test, yes, no) if !self.recurs(test) && total.is_atom() => {
                Some(branch(test.clone(), self.tail(yes, total.clone())?, self.tail(no, total)?))
            }
            Node::Let(var, value, body) if !self.recurs(value) => {
                Some(bind(var, value.clone(), self.tail(body, total)?))
            }
            Node::Call(callee, arguments, at)
                if is_own(callee)
                    && arguments.len() == self.arity
                    && !arguments.iter().any(|argument| self.recurs(argument)) =>
            {
                Some(call(self.name.term(), [arguments.clone(), vec![total]].concat(), *at))
            }
            Node::Prim(primitive, operands, at) if primitive.name == self.operation => {
                let (recursive, others): (Vec<Term>, Vec<Term>) =
                    operands.iter().cloned().partition(|operand| self.recurs(operand));
                self.is_useful = true;
                let [recursive] = &recursive[..] else { return None };
                others.iter().all(is_pure).then_some(())?;
                self.tail(recursive, prim(self.operation, [vec![total], others].concat(), *at))
            }
            _ => None,
        }
    }
}
