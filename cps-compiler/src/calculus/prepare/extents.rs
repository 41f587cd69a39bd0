//! `call/ec`: its continuation works only while the call is active. A variable lists the calls that
//! are, and every way of arriving at a continuation puts that list back as it was.

use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;

pub fn check(program: &Term) -> Term {
    if !nodes(program).any(|node| matches!(**node, Node::Letcc(Capture::Escape, ..))) {
        return program.clone();
    }
    let active = Var::new("active");
    bind(&active, constant(Value::NIL), tracked(program, &active))
}

fn tracked(term: &Term, active: &Var) -> Term {
    let _source = term.translating();
    let (saved, result) = (Var::new("saved"), Var::new("result"));
    let restoring = |inner: Term| {
        bind(
            &saved,
            active.term(),
            bind(&result, inner, then(set(active, saved.term()), result.term())),
        )
    };
    match &**term {
        Node::Letcc(Capture::Escape, k, body) => {
            let (raw, value, this) = (k.renewed(), Var::new("v"), Var::new("this"));
            let expired = error(
                "the `call/ec` of this continuation has already returned",
                Vec::new(),
                NOWHERE,
            );
            let escape = branch(
                prim("member?", vec![this.term(), active.term()], NOWHERE),
                call(raw.term(), vec![value.term()], NOWHERE),
                expired,
            );
            let enter = set(active, prim("cons", vec![this.term(), active.term()], NOWHERE));
            let body = then(enter, bind(k, lambda(vec![value], escape), tracked(body, active)));
            restoring(letcc(
                Capture::Escape,
                &raw,
                bind(&this, prim("newref", vec![constant(0)], NOWHERE), body),
            ))
        }
        Node::Letcc(Capture::Control, k, body) => restoring(letcc(
            Capture::Control,
            k,
            then(set(active, constant(Value::NIL)), tracked(body, active)),
        )),
        Node::Letcc(..) => restoring(map(term, &mut |child| tracked(child, active))),
        Node::Try(body, handler) if !handler.resumes => {
            let handler = Handler {
                body: then(set(active, saved.term()), tracked(&handler.body, active)),
                ..handler.clone()
            };
            bind(&saved, active.term(), Term::new(Node::Try(tracked(body, active), handler)))
        }
        _ => map(term, &mut |child| tracked(child, active)),
    }
}
