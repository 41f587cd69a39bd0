//! Other orders of evaluation. The transforms go left to right, so the operands are named first in
//! the order wanted.

use crate::calculus::settings::Order;
use crate::calculus::term::*;

pub fn reorder(term: &Term, order: Order) -> Term {
    let _source = term.translating();
    let mut children: Vec<Term> =
        term.children().into_iter().map(|child| reorder(child, order)).collect();
    let mut indexes: Vec<usize> = (0..children.len()).collect();
    match (&**term, order) {
        (Node::Call(..) | Node::Prim(..), Order::RightToLeft) => indexes.reverse(),
        (Node::Call(..), Order::OperatorLast) => indexes.rotate_left(1),
        _ => indexes.clear(),
    }
    indexes.retain(|&index| !children[index].is_atom());
    let name = |index: usize| {
        let var = Var::new("v");
        (var.clone(), std::mem::replace(&mut children[index], var.term()))
    };
    let bindings =
        if indexes.is_sorted() { Vec::new() } else { indexes.into_iter().map(name).collect() };
    bind_all(bindings, rebuild(term, children))
}
