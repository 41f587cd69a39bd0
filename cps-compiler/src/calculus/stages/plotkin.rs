//! Plotkin's transform as his paper writes it, where every term becomes a function of `k`, and a
//! procedure takes one argument at a time.
//!
//! ```text
//! (g a)    =>    (λk.(λk.k g) (λm.(λk.k a) (λn.m n k))) halt
//! ```

use super::cps::send;
use crate::calculus::term::*;

/// Nothing if the program has more than procedures, calls, primitives, `let` and `if`.
pub fn transform(program: &Term) -> Option<Term> {
    Some(send(convert(program)?, halt()))
}

fn convert(term: &Term) -> Option<Term> {
    let (k, m, n) = (Var::continuation("k"), Var::new("m"), Var::new("n"));
    let body = match &**term {
        Node::Const(_) | Node::Var(_) | Node::Free(..) => send(k.term(), term.clone()),
        Node::Lambda(_, parameters, body) => {
            let (first, rest) = parameters.split_first().filter(|_| !has_rest(parameters))?;
            send(
                k.term(),
                lambda(vec![first.clone()], convert(&curried(rest.to_vec(), body.clone()))?),
            )
        }
        Node::Call(callee, arguments, at) => {
            let (last, before) = arguments.split_last()?;
            let operator = if before.is_empty() {
                callee.clone()
            } else {
                call(callee.clone(), before.to_vec(), *at)
            };
            let applied = send(call(m.term(), vec![n.term()], *at), k.term());
            after(&operator, &m, after(last, &n, applied)?)?
        }
        Node::Prim(_, operands, _) if !operands.is_empty() => {
            let names =
                Vec::from_iter((1..=operands.len()).map(|index| Var::new(&format!("n{index}"))));
            let last = send(k.term(), rebuild(term, terms(&names)));
            operands
                .iter()
                .zip(&names)
                .try_rfold(last, |rest, (operand, name)| after(operand, name, rest))?
        }
        Node::If(test, yes, no) => after(
            test,
            &m,
            branch(m.term(), send(convert(yes)?, k.term()), send(convert(no)?, k.term())),
        )?,
        Node::Let(var, value, body) => after(value, var, send(convert(body)?, k.term()))?,
        _ => return None,
    };
    Some(continuation(vec![k], body))
}

/// Evaluates `term`, and then does `rest` with its value as `name`.
fn after(term: &Term, name: &Var, rest: Term) -> Option<Term> {
    Some(send(convert(term)?, continuation(vec![name.clone()], rest)))
}
