//! Definitions that a continuation enters again. R7RS makes the variables of a body or a `letrec`
//! once and assigns them, where `let` would make new ones. Only a continuation that outlives its
//! capture can tell the two apart, so other programs keep their plain bindings.

use crate::calculus::term::*;
use std::collections::BTreeSet;

/// Whether `k` can only be called while `body` runs: it is not passed on, and no procedure that
/// could be kept calls it.
fn only_escapes(k: &Var, body: &Term) -> bool {
    let mut callers = BTreeSet::from([k]);
    for node in nodes(body) {
        if let Node::Letrec(functions, _) = &**node {
            callers.extend(functions.iter().map(|(name, _)| name));
        }
    }
    fn is_harmless(term: &Term, callers: &BTreeSet<&Var>) -> bool {
        let names_one = |node: &Term| matches!(&**node, Node::Var(var) if callers.contains(var));
        let all = |terms: &[Term]| terms.iter().all(|term| is_harmless(term, callers));
        match &**term {
            Node::Var(_) | Node::Lambda(..) => !nodes(term).any(names_one),
            Node::Call(callee, arguments, _) if names_one(callee) => all(arguments),
            Node::Letrec(functions, body) => functions
                .iter()
                .flat_map(|(_, function)| function.children())
                .chain([body])
                .all(|part| is_harmless(part, callers)),
            _ => term.children().into_iter().all(|child| is_harmless(child, callers)),
        }
    }
    is_harmless(body, &callers)
}

pub fn is_possible(program: &Term, first_class: &[(Var, Span)]) -> bool {
    first_class.iter().any(|(var, _)| primitive(&var.name).is_none())
        || nodes(program).any(|node| match &**node {
            Node::Letcc(Capture::Full, k, body) => !only_escapes(k, body),
            other => matches!(other, Node::Letcc(Capture::Control, ..)),
        })
}

fn may_capture(term: &Term) -> bool {
    match **term {
        Node::Lambda(..) => false,
        Node::Call(..) | Node::Letcc(..) | Node::Raise(..) => true,
        _ => term.children().into_iter().any(may_capture),
    }
}

/// The variables of `steps` that may get another value when a step is entered again.
pub fn assigned_again(steps: &[(Var, Term)]) -> BTreeSet<Var> {
    let is_steady = |var: &Var, value: &Term| {
        var.name == "_"
            || (matches!(**value, Node::Lambda(..) | Node::Const(_)) && !var.is_assigned.get())
    };
    let later = steps.iter().skip_while(|(_, value)| !may_capture(value));
    later.filter(|(var, value)| !is_steady(var, value)).map(|(var, _)| var.clone()).collect()
}

/// `letrec` assigns after it has evaluated every right side, so entering one again also resets the
/// variables before it.
pub fn assigning_last(steps: Vec<(Var, Term)>) -> Vec<(Var, Term)> {
    let last = steps.iter().rposition(|(_, value)| may_capture(value)).unwrap_or(0);
    let (mut arranged, mut resets) = (Vec::new(), Vec::new());
    for (index, (var, value)) in steps.into_iter().enumerate() {
        if index < last && (var.is_assigned.get() || may_capture(&value)) {
            let held = var.renewed();
            resets.push((Var::new("_"), set(&var, held.term())));
            arranged.extend([(held.clone(), value), (var, held.term())]);
        } else {
            arranged.push((var, value));
        }
    }
    arranged.extend(resets);
    arranged
}
