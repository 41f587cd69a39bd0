//! The denotational translation. The meaning of an expression is a function of the environment `ρ`,
//! the continuation `k`, the handlers `h` and the store `σ`; nothing is left implicit, and the
//! translated program checks type tags itself.

use crate::calculus::prepare::handlers::{accepts, guarded, has_handlers, unhandled};
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;
use cps_runtime::rt::scheme::primitives::Purity;
use std::collections::BTreeMap;

const MAX_UNROLLED: usize = 32;

#[derive(Clone)]
struct Context {
    environment: Term,
    k: Term,
    h: Term,
    store: Term,
}

struct Translation {
    /// Each variable's name in environments.
    keys: BTreeMap<Var, Term>,
    /// The handlers of the empty continuation.
    top: Var,
    done: Var,
    checks_overflow: bool,
}

/// `program` has no assignments.
pub fn transform(program: &Term) -> Term {
    let binders = nodes(program).flat_map(|node| node.binders());
    let keys = binders
        .enumerate()
        .map(|(number, var)| (var.clone(), symbol(&format!("{}.{number}", var.name))))
        .collect();
    let this = Translation {
        keys,
        top: Var::new("unhandled"),
        done: Var::continuation("done"),
        checks_overflow: has_handlers(program),
    };
    let (exception, value) = (handler_parameters(), Var::new("v"));
    let top =
        lambda(exception.to_vec(), unhandled(exception[0].term(), exception[1].term(), NOWHERE));
    let done =
        continuation(vec![value.clone(), Var::new("σ")], call(halt(), vec![value.term()], NOWHERE));
    let start = Context {
        environment: constant(Value::NIL),
        k: this.done.term(),
        h: this.top.term(),
        store: symbol("store"),
    };
    bind(&this.top, top, bind(&this.done, done, this.run(program, &start)))
}

fn handler_parameters() -> [Var; 5] {
    [Var::new("name"), Var::new("v"), Var::new("resumes?"), Var::continuation("k"), Var::new("σ")]
}

impl Context {
    fn give(&self, value: Term) -> Term {
        call(self.k.clone(), vec![value, self.store.clone()], NOWHERE)
    }

    fn raise(&self, name: Term, value: Term, resumes: bool, at: Span) -> Term {
        call(
            self.h.clone(),
            vec![name, value, constant(resumes), self.k.clone(), self.store.clone()],
            at,
        )
    }
}

/// `body` if `value` passes `test`.
fn checked(test: &str, value: &Term, body: Term, at: Span) -> Term {
    branch(
        prim(test, vec![value.clone()], at),
        body,
        error(&format!("expected a value that is `{test}`, but got"), vec![value.clone()], at),
    )
}

impl Translation {
    /// The meaning of `term`, applied to a context.
    fn run(&self, term: &Term, given: &Context) -> Term {
        let _source = term.translating();
        let parameters = [Var::new("ρ"), Var::continuation("k"), Var::new("h"), Var::new("σ")];
        let [environment, k, h, store] = parameters.each_ref().map(Var::term);
        let meaning =
            lambda(parameters.to_vec(), self.meaning(term, &Context { environment, k, h, store }));
        call(
            meaning,
            vec![given.environment.clone(), given.k.clone(), given.h.clone(), given.store.clone()],
            NOWHERE,
        )
    }

    /// Runs `terms` in order, threading the store, and then `rest` with their values.
    fn after(
        &self,
        terms: &[&Term],
        mut values: Vec<Term>,
        c: &Context,
        rest: &dyn Fn(Vec<Term>, &Context) -> Term,
    ) -> Term {
        let Some((first, later)) = terms.split_first() else { return rest(values, c) };
        let (value, store) = (Var::new("v"), Var::new("σ"));
        values.push(value.term());
        let body = self.after(later, values, &Context { store: store.term(), ..c.clone() }, rest);
        self.run(first, &Context { k: continuation(vec![value, store], body), ..c.clone() })
    }

    fn extended(&self, c: &Context, bindings: impl Iterator<Item = (Var, Term)>) -> Context {
        let extend = |environment, (var, value): (Var, Term)| {
            if var.name == "_" {
                environment
            } else {
                prim("extend", vec![environment, self.keys[&var].clone(), value], NOWHERE)
            }
        };
        Context { environment: bindings.fold(c.environment.clone(), extend), ..c.clone() }
    }

    /// A procedure takes all of the context but the environment from its caller.
    fn procedure(
        parameters: &[Var],
        c: &Context,
        body: impl FnOnce(Vec<Term>, Context) -> Term,
    ) -> Term {
        let (own, rest): (Vec<Var>, _) = (
            parameters.iter().map(Var::renewed).collect(),
            [Var::continuation("k"), Var::new("h"), Var::new("σ")],
        );
        let [k, h, store] = rest.each_ref().map(Var::term);
        lambda(
            [&own[..], &rest].concat(),
            body(terms(&own), Context { environment: c.environment.clone(), k, h, store }),
        )
    }

    fn closure(&self, function: &Term, c: &Context) -> Term {
        let Node::Lambda(_, parameters, body) = &**function else { return function.clone() };
        Self::procedure(parameters, c, |values, inner| {
            self.run(body, &self.extended(&inner, parameters.iter().cloned().zip(values)))
        })
    }

    fn meaning(&self, term: &Term, c: &Context) -> Term {
        let operands = |rest: &dyn Fn(Vec<Term>, &Context) -> Term| {
            self.after(&term.children(), Vec::new(), c, rest)
        };
        match &**term {
            Node::Var(var) => {
                c.give(prim("lookup", vec![c.environment.clone(), self.keys[var].clone()], NOWHERE))
            }
            Node::Lambda(..) => c.give(self.closure(term, c)),
            Node::Call(.., at) => operands(&|values, c| {
                let arguments =
                    [&values[1..], &[c.k.clone(), c.h.clone(), c.store.clone()]].concat();
                checked("procedure?", &values[0], call(values[0].clone(), arguments, *at), *at)
            }),
            Node::Prim(..) => operands(&|values, c| self.operation(&rebuild(term, values), c)),
            Node::If(test, yes, no) => self.after(&[test], Vec::new(), c, &|test, c| {
                branch(test[0].clone(), self.run(yes, c), self.run(no, c))
            }),
            Node::Let(var, value, body) => self.after(&[value], Vec::new(), c, &|value, c| {
                self.run(body, &self.extended(c, std::iter::once(var.clone()).zip(value)))
            }),
            // So many would be slow to add at each call, so a cell holds their environment.
            Node::Letrec(functions, body) if functions.len() > MAX_UNROLLED => {
                let cell = Var::new("knot");
                let inside =
                    Context { environment: prim("deref", vec![cell.term()], NOWHERE), ..c.clone() };
                let closures = functions
                    .iter()
                    .map(|(name, function)| (name.clone(), self.closure(function, &inside)));
                let tie = prim(
                    "setref",
                    vec![cell.term(), self.extended(c, closures).environment],
                    NOWHERE,
                );
                bind(
                    &cell,
                    prim("newref", vec![constant(false)], NOWHERE),
                    then(tie, self.run(body, &inside)),
                )
            }
            // The environment is a fixed point: each function extends it again when it is called.
            Node::Letrec(functions, body) => {
                let (recursive, own): (_, Vec<Var>) =
                    (Var::new("ρ"), functions.iter().map(|(name, _)| name.renewed()).collect());
                let extended = self
                    .extended(c, functions.iter().map(|(name, _)| name.clone()).zip(terms(&own)))
                    .environment;
                let with_all = |body: &dyn Fn(&Context) -> Term, c: Context| {
                    let environment = Var::new("ρ");
                    let inner = body(&Context { environment: environment.term(), ..c });
                    call(recursive.term(), vec![continuation(vec![environment], inner)], NOWHERE)
                };
                let define = |(own, (_, function)): (&Var, &(Var, Term))| {
                    let (parameters, body): (Vec<Var>, _) =
                        (function.binders().into_iter().cloned().collect(), function.children()[0]);
                    let enter = |values: Vec<Term>, inner| {
                        with_all(
                            &|c| {
                                self.run(
                                    body,
                                    &self.extended(
                                        c,
                                        parameters.iter().cloned().zip(values.clone()),
                                    ),
                                )
                            },
                            inner,
                        )
                    };
                    (own.clone(), Self::procedure(&parameters, c, enter))
                };
                let k = Var::continuation("k");
                let fixed_point = (
                    recursive.clone(),
                    lambda(vec![k.clone()], call(k.term(), vec![extended], NOWHERE)),
                );
                letrec(
                    own.iter().zip(functions).map(define).chain([fixed_point]).collect(),
                    with_all(&|c| self.run(body, c), c.clone()),
                )
            }
            Node::Letcc(capture, var, body) => {
                let captured = Self::procedure(&[Var::new("v")], c, |values, inner| {
                    Context { k: c.k.clone(), ..inner }.give(values[0].clone())
                });
                let c = self.extended(c, std::iter::once((var.clone(), captured)));
                self.run(
                    body,
                    &if *capture == Capture::Control {
                        Context { k: self.done.term(), h: self.top.term(), ..c }
                    } else {
                        c
                    },
                )
            }
            Node::Raise(.., resumes, at) => {
                operands(&|values, c| c.raise(values[0].clone(), values[1].clone(), *resumes, *at))
            }
            Node::Try(body, handler) => {
                let parameters = handler_parameters();
                let [name, value, resumes, raised_k, store] = parameters.each_ref().map(Var::term);
                let outside = Context {
                    k: if handler.resumes { raised_k } else { c.k.clone() },
                    store,
                    ..c.clone()
                };
                let handled = self.run(
                    &handler.body,
                    &self.extended(&outside, std::iter::once((handler.parameter.clone(), value))),
                );
                let h = lambda(
                    parameters.to_vec(),
                    branch(
                        accepts(handler, name, resumes),
                        handled,
                        call(c.h.clone(), terms(&parameters), NOWHERE),
                    ),
                );
                self.run(body, &Context { h, ..c.clone() })
            }
            _ => c.give(term.clone()),
        }
    }

    fn operation(&self, operation: &Term, c: &Context) -> Term {
        let Node::Prim(primitive, values, at) = &**operation else { return operation.clone() };
        let on_store = |name: &str, operands: &[Term]| {
            prim(name, [std::slice::from_ref(&c.store), operands].concat(), *at)
        };
        let location = Var::new("l");
        let body = match primitive.name {
            "newref" => bind(
                &location,
                on_store("allocate", &[]),
                Context {
                    store: on_store("store-set", &[location.term(), values[0].clone()]),
                    ..c.clone()
                }
                .give(location.term()),
            ),
            "deref" => c.give(on_store("fetch", values)),
            "setref" => {
                Context { store: on_store("store-set", values), ..c.clone() }.give(constant(23))
            }
            _ if primitive.purity == Purity::Arithmetic && self.checks_overflow => {
                guarded(operation, c.give(operation.clone()), |name| {
                    c.raise(name, constant(0), false, *at)
                })
            }
            _ => c.give(operation.clone()),
        };
        let (test, count) = match primitive.name {
            "car" | "cdr" => ("pair?", 1),
            "deref" | "setref" => ("reference?", 1),
            "+" | "-" | "*" | "/" | "=" | "<" | ">" | "<=" | ">=" | "zero?" | "add1" | "sub1" => {
                ("number?", 2)
            }
            "quotient" | "remainder" | "modulo" => ("integer?", 2),
            _ => ("", 0),
        };
        values.iter().take(count).rfold(body, |body, value| checked(test, value, body, *at))
    }
}
