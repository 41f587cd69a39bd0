//! Assignment conversion: a variable that is assigned holds a reference instead, so that closures
//! can copy it.

use crate::calculus::term::*;
use std::collections::BTreeMap;

pub fn convert(program: &Term) -> Term {
    boxed(program, &mut BTreeMap::new())
}

fn boxed(term: &Term, boxes: &mut BTreeMap<Var, Var>) -> Term {
    let _source = term.translating();
    let assigned = term.binders().into_iter().filter(|var| var.is_assigned.get());
    boxes.extend(assigned.map(|var| (var.clone(), var.renewed())));
    let allocate = |value: Term| prim("newref", vec![value], NOWHERE);
    match &**term {
        Node::Var(var) if boxes.contains_key(var) => {
            prim("deref", vec![boxes[var].term()], NOWHERE)
        }
        Node::Set(var, value) => then(
            prim("setref", vec![boxes[var].term(), boxed(value, boxes)], NOWHERE),
            constant(()),
        ),
        Node::Let(var, value, body) if var.is_assigned.get() => {
            bind(&boxes[var].clone(), allocate(boxed(value, boxes)), boxed(body, boxes))
        }
        Node::Lambda(_, parameters, body) => {
            let given: Vec<Var> = parameters
                .iter()
                .map(|var| if var.is_assigned.get() { var.renewed() } else { var.clone() })
                .collect();
            let moved = parameters
                .iter()
                .zip(&given)
                .filter_map(|(var, given)| Some((boxes.get(var)?.clone(), allocate(given.term()))))
                .collect();
            lambda(given, bind_all(moved, boxed(body, boxes)))
        }
        Node::Try(body, handler) if handler.parameter.is_assigned.get() => {
            let parameter = handler.parameter.renewed();
            let cell = boxes[&handler.parameter].clone();
            let handled = bind(&cell, allocate(parameter.term()), boxed(&handler.body, boxes));
            Term::new(Node::Try(
                boxed(body, boxes),
                Handler { parameter, body: handled, ..handler.clone() },
            ))
        }
        _ => map(term, &mut |child| boxed(child, boxes)),
    }
}
