//! The grammar of each stage's output.

use super::registerize::functions_of;
use crate::calculus::free::Free;
use crate::calculus::term::*;

pub type Verdict = Result<(), String>;

pub fn require(holds: bool, complaint: &str) -> Verdict {
    if holds { Ok(()) } else { Err(complaint.to_owned()) }
}

/// The first call, or other use of the continuation, that is not in tail position.
fn first_non_tail(term: &Term, is_tail: bool) -> Option<&Term> {
    if !is_tail && matches!(**term, Node::Call(..) | Node::Letcc(..) | Node::Raise(..)) {
        return Some(term);
    }
    term.children().into_iter().enumerate().find_map(|(index, child)| {
        let passes_on = match **term {
            Node::If(..) | Node::Let(..) | Node::Case(..) | Node::Try(..) => index > 0,
            _ => matches!(**term, Node::Letrec(..) | Node::Letcc(..)),
        };
        first_non_tail(child, matches!(**term, Node::Lambda(..)) || (is_tail && passes_on))
    })
}

pub fn well_scoped(program: &Term) -> Verdict {
    let mut bound = std::collections::BTreeSet::new();
    require(
        nodes(program).flat_map(|node| node.binders()).all(|var| bound.insert(var.id)),
        "a variable is bound twice",
    )?;
    let is_bound = |node: &Term| {
        !matches!(
            &**node, Node::Var(var) | Node::Set(var, _) if !bound.contains(&var.id)
        )
    };
    require(nodes(program).all(is_bound), "a variable is not bound")
}

/// Curried functions make calls that are not tail calls, though none of those waits for a procedure.
pub fn without_control(program: &Term) -> Verdict {
    require(
        !nodes(program).any(|node| matches!(**node, Node::Letcc(..) | Node::Raise(..))),
        "a control operator is left",
    )
}

pub fn cps(program: &Term) -> Verdict {
    require(
        !nodes(program)
            .any(|node| matches!(**node, Node::Letcc(..) | Node::Raise(..) | Node::Try(..))),
        "a control operator is left",
    )?;
    require(first_non_tail(program, true).is_none(), "a call is not in tail position")
}

pub fn without_redexes(program: &Term) -> Verdict {
    cps(program)?;
    require(!nodes(program).any(|node| node.is_administrative()), "an administrative redex is left")
}

/// Continuations are passed last, to procedures only, and never stored.
pub fn partitioned(program: &Term) -> Verdict {
    without_redexes(program)?;
    let is_k = |term: &Term| term.sort() == Sort::Continuation;
    let keeps_apart = |node: &Term| match &**node {
        Node::Call(callee, arguments, _) => {
            arguments.iter().enumerate().all(|(index, argument)| {
                is_k(argument) == (!is_k(callee) && index + 1 == arguments.len())
            })
        }
        Node::Let(var, value, _) => is_k(value) == (var.sort == Sort::Continuation),
        Node::Prim(_, operands, _) => !operands.iter().any(is_k),
        _ => true,
    };
    require(
        nodes(program).all(keeps_apart),
        "a continuation stands where a user's value should, or the reverse",
    )
}

pub fn anf(program: &Term) -> Verdict {
    let is_normal = |node: &Term| match &**node {
        Node::Call(..) | Node::Prim(..) | Node::Set(..) => {
            node.children().into_iter().all(|child| child.is_atom())
        }
        Node::If(test, ..) => test.is_atom(),
        Node::Let(_, value, _) => {
            !matches!(**value, Node::Let(..) | Node::Letrec(..) | Node::If(..))
        }
        other => !matches!(other, Node::Raise(..) | Node::Try(..)),
    };
    require(nodes(program).all(is_normal), "an operand is not an atom")
}

/// Closed functions at the top, and no other lambda.
pub fn first_order(program: &Term) -> Verdict {
    cps(program)?;
    let (functions, main) = functions_of(program);
    let bodies = functions.iter().map(|(_, function)| function.children()[0]).chain([main]);
    require(
        !bodies.flat_map(nodes).any(|node| matches!(**node, Node::Lambda(..))),
        "a lambda is left",
    )?;
    let (mut free, names): (_, std::collections::BTreeSet<&Var>) =
        (Free::default(), functions.iter().map(|(name, _)| name).collect());
    require(
        functions
            .iter()
            .all(|(_, function)| free.of(function).iter().all(|var| names.contains(var))),
        "a function has a free variable",
    )
}

pub fn registerized(program: &Term, is_trampolined: bool) -> Verdict {
    let calls: Vec<&Term> =
        nodes(program).filter(|node| matches!(***node, Node::Call(..))).collect();
    require(calls.iter().all(|call| call.children().len() == 1), "a call has arguments")?;
    // The driver calls the counter and itself, and the program calls the driver.
    if is_trampolined {
        require(calls.len() == 3, "something other than the driver makes a call")
    } else {
        cps(program)
    }
}
