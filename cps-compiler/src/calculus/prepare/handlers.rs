//! Exceptions as a second continuation: every procedure takes the current handler, `(h name value
//! resumes?)`.

use crate::calculus::term::*;
use cps_runtime::rt::scheme::primitives::Purity;

pub fn has_handlers(program: &Term) -> bool {
    nodes(program).any(|node| matches!(**node, Node::Try(..)))
}

pub fn unhandled(name: Term, value: Term, at: Span) -> Term {
    error("unhandled exception", vec![name, value], at)
}

/// `operation`, whose operands are atoms, or `raise` applied to the name of the exception that it
/// would raise.
pub fn guarded(operation: &Term, otherwise: Term, raise: impl FnOnce(Term) -> Term) -> Term {
    let Node::Prim(primitive, operands, at) = &**operation else { return otherwise };
    let asked = if primitive.name == "apply-primitive" {
        operands.clone()
    } else {
        vec![symbol(primitive.name), prim("list", operands.clone(), *at)]
    };
    let name = Var::new("fault");
    bind(
        &name,
        prim("exception-of", asked, *at),
        branch(name.term(), raise(name.term()), otherwise),
    )
}

/// Whether `handler` takes an exception with this name and kind.
pub fn accepts(handler: &Handler, name: Term, resumes: Term) -> Term {
    let is_kind = prim("eq?", vec![resumes, constant(handler.resumes)], NOWHERE);
    match &handler.name {
        Some(own) => prim(
            "both?",
            vec![prim("eq?", vec![name, constant(own.clone())], NOWHERE), is_kind],
            NOWHERE,
        ),
        None => is_kind,
    }
}

pub fn pass(program: &Term) -> Term {
    if !has_handlers(program) {
        return without_handlers(program);
    }
    let (top, parameters) = (Var::new("h"), ["name", "v", "resumes?"].map(Var::new));
    let complain = unhandled(parameters[0].term(), parameters[1].term(), NOWHERE);
    bind(&top, lambda(parameters.to_vec(), complain), passing(program, &top, &top))
}

fn without_handlers(term: &Term) -> Term {
    let _source = term.translating();
    match &**term {
        Node::Raise(name, value, _, at) => unhandled(name.clone(), without_handlers(value), *at),
        _ => map(term, &mut without_handlers),
    }
}

fn passing(term: &Term, h: &Var, top: &Var) -> Term {
    let _source = term.translating();
    let mut inner = |child: &Term| passing(child, h, top);
    match &**term {
        Node::Lambda(_, parameters, body) => {
            let own = h.renewed();
            lambda([&parameters[..], std::slice::from_ref(&own)].concat(), passing(body, &own, top))
        }
        Node::Call(callee, arguments, at) => {
            call(inner(callee), arguments.iter().map(inner).chain([h.term()]).collect(), *at)
        }
        Node::Raise(name, value, resumes, at) => {
            call(h.term(), vec![name.clone(), inner(value), constant(*resumes)], *at)
        }
        Node::Prim(primitive, operands, at) if primitive.purity == Purity::Arithmetic => {
            let bindings: Vec<(Var, Term)> =
                operands.iter().map(|operand| (Var::new("a"), inner(operand))).collect();
            let operation = rebuild(term, bindings.iter().map(|(var, _)| var.term()).collect());
            bind_all(
                bindings,
                guarded(&operation, operation.clone(), |name| {
                    call(h.term(), vec![name, constant(0), constant(false)], *at)
                }),
            )
        }
        Node::Letcc(capture, k, body) => {
            let (raw, value) = (k.renewed(), Var::new("v"));
            let body = passing(body, if *capture == Capture::Control { top } else { h }, top);
            letcc(
                *capture,
                &raw,
                bind(
                    k,
                    lambda(
                        vec![value.clone(), h.renewed()],
                        call(raw.term(), vec![value.term()], NOWHERE),
                    ),
                    body,
                ),
            )
        }
        Node::Try(body, handler) => {
            let own = h.renewed();
            let exit = Var::new("exit");
            let parameters = ["name", "v", "resumes?"].map(Var::new);
            let handled = bind(&handler.parameter, parameters[1].term(), inner(&handler.body));
            let handled =
                if handler.resumes { handled } else { call(exit.term(), vec![handled], NOWHERE) };
            let choose = branch(
                accepts(handler, parameters[0].term(), parameters[2].term()),
                handled,
                call(h.term(), terms(&parameters), NOWHERE),
            );
            let installed =
                bind(&own, lambda(parameters.to_vec(), choose), passing(body, &own, top));
            if handler.resumes { installed } else { letcc(Capture::Escape, &exit, installed) }
        }
        _ => map(term, &mut inner),
    }
}
