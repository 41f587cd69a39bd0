//! The translation of FL in Cornell's notes, where each value is a pair of a tag and a raw value.
//! Its output is FL again.
//!
//! ```text
//! f 1    =>    check-fn k (λf1. check-ok k (λv. f1 v k) (Num, 1)) f
//! ```
//!
//! A failed check passes `(Err, 0)` to the continuation. Every continuation but the last starts with
//! a check, so an error travels outwards and nothing else runs. In a program with `try`, functions
//! also take the handlers `h`, which are a function of a name, a value and a continuation.

use crate::calculus::prepare::handlers::has_handlers;
use crate::calculus::read::{fl, infix};
use crate::calculus::records::TAGS;
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;
use std::collections::BTreeMap;

/// Each helper, and the tag that it strips.
const CHECKS: [(&str, &str); 5] = [
    ("check-bool", "Bool"),
    ("check-num", "Num"),
    ("check-pair", "Pair"),
    ("check-fn", "Fun"),
    ("check-loc", "Loc"),
];

struct Translation {
    /// The number of each kind of exception that the program handles, by its name and whether it resumes.
    exceptions: BTreeMap<(String, bool), Var>,
}

#[derive(Clone)]
struct Context {
    k: Term,
    h: Option<Term>,
}

fn name(text: &str) -> Term {
    free(text, NOWHERE)
}

fn tagged(tag: &str, raw: Term) -> Term {
    prim("list", vec![name(tag), raw], NOWHERE)
}

fn apply(function: Term, arguments: impl IntoIterator<Item = Term>) -> Term {
    arguments.into_iter().fold(function, |function, next| call(function, vec![next], NOWHERE))
}

impl Context {
    fn give(&self, value: Term) -> Term {
        apply(self.k.clone(), [value])
    }

    fn fail(&self) -> Term {
        self.give(tagged("Err", constant(0)))
    }

    /// A continuation that is used twice is bound once.
    fn shared(&self, body: impl FnOnce(&Context) -> Term) -> Term {
        if self.k.is_atom() {
            return body(self);
        }
        let k = Var::continuation("k");
        bind(&k, self.k.clone(), body(&Context { k: k.term(), ..self.clone() }))
    }
}

pub fn transform(program: &Term) -> Term {
    let mut exceptions = BTreeMap::new();
    for node in nodes(program) {
        if let Node::Try(_, Handler { name: Some(name), resumes, .. }) = &**node {
            let name = name.symbol_name().unwrap_or_default();
            exceptions.entry((name.to_owned(), *resumes)).or_insert_with(|| Var::new(name));
        }
    }
    let (this, top) = (Translation { exceptions }, Context { k: name("k"), h: None });
    if !has_handlers(program) {
        return this.convert(program, &top);
    }
    let h = Var::new("h");
    let numbers =
        this.exceptions.values().zip(0..).map(|(var, number)| (var.clone(), constant(number)));
    let unhandled = (h.clone(), curried(handler_parameters().to_vec(), top.fail()));
    let body = this.convert(program, &Context { h: Some(h.term()), ..top });
    bind_all(numbers.chain([unhandled]).collect(), body)
}

fn handler_parameters() -> [Var; 3] {
    [Var::new("name"), Var::new("v"), Var::continuation("k")]
}

impl Translation {
    /// Runs `term`, has the helper `check` look at its value, and goes on with that as `var`.
    fn checked(&self, term: &Term, check: &str, var: &Var, c: &Context, rest: Term) -> Term {
        let k = apply(name(check), [c.k.clone(), continuation(vec![var.clone()], rest)]);
        self.convert(term, &Context { k, ..c.clone() })
    }

    /// The same for several terms, each with its helper and the name of its value.
    fn after(
        &self,
        operands: &[(&Term, &str, &str)],
        c: &Context,
        rest: impl FnOnce(Vec<Term>, &Context) -> Term,
    ) -> Term {
        c.shared(|c| {
            let values = Vec::from_iter(operands.iter().map(|(.., name)| Var::new(name)));
            let last = rest(terms(&values), c);
            let each = operands.iter().zip(&values);
            each.rfold(last, |rest, ((term, check, _), var)| {
                self.checked(term, check, var, c, rest)
            })
        })
    }

    fn raise(&self, name: &str, resumes: bool, value: Term, c: &Context) -> Term {
        match self.exceptions.get(&(name.to_owned(), resumes)).zip(c.h.clone()) {
            Some((number, h)) => apply(h, [number.term(), value, c.k.clone()]),
            None => c.fail(),
        }
    }

    fn convert(&self, term: &Term, c: &Context) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Const(value) if *value == Value::NIL => c.give(tagged("Null", term.clone())),
            Node::Const(value) => {
                let is_boolean = bool::try_from(value.clone()).is_ok();
                c.give(tagged(if is_boolean { "Bool" } else { "Num" }, term.clone()))
            }
            Node::Lambda(_, parameters, body) => {
                let (k, h) = (Var::continuation("k"), c.h.as_ref().map(|_| Var::new("h")));
                let body =
                    self.convert(body, &Context { k: k.term(), h: h.as_ref().map(Var::term) });
                c.give(tagged(
                    "Fun",
                    curried(parameters.iter().cloned().chain([k]).chain(h).collect(), body),
                ))
            }
            Node::Call(function, arguments, _) => self.after(
                &[(function, "check-fn", "f"), (&arguments[0], "check-ok", "v")],
                c,
                |values, c| {
                    apply(
                        values[0].clone(),
                        [values[1].clone(), c.k.clone()].into_iter().chain(c.h.clone()),
                    )
                },
            ),
            Node::If(test, yes, no) => {
                self.after(&[(fl::tested(test), "check-bool", "b")], c, |values, c| {
                    branch(values[0].clone(), self.convert(yes, c), self.convert(no, c))
                })
            }
            // This is `:=`, whose value is `()`.
            Node::Let(var, assignment, _) if var.name == "_" => self.convert(assignment, c),
            Node::Let(var, value, body) => {
                c.shared(|c| self.checked(value, "check-ok", var, c, self.convert(body, c)))
            }
            Node::Prim(primitive, operands, at) => self.operation(primitive.name, operands, *at, c),
            Node::Raise(name, value, resumes, _) => {
                self.after(&[(value, "check-ok", "v")], c, |values, c| {
                    let Node::Const(name) = &**name else { return c.fail() };
                    self.raise(
                        name.symbol_name().unwrap_or_default(),
                        *resumes,
                        values[0].clone(),
                        c,
                    )
                })
            }
            Node::Try(body, handler) => c.shared(|c| self.handled(body, handler, c)),
            _ => c.give(term.clone()),
        }
    }

    fn handled(&self, body: &Term, handler: &Handler, c: &Context) -> Term {
        let [name, _, k] = handler_parameters();
        let parameters = [name.clone(), handler.parameter.clone(), k.clone()];
        let own = handler.name.as_ref().and_then(Value::symbol_name).unwrap_or_default();
        let number = self.exceptions[&(own.to_owned(), handler.resumes)].term();
        let outside =
            Context { k: if handler.resumes { k.term() } else { c.k.clone() }, ..c.clone() };
        let choice = branch(
            prim("=", vec![name.term(), number], NOWHERE),
            self.convert(&handler.body, &outside),
            c.h.clone().map_or_else(|| c.fail(), |h| apply(h, terms(&parameters))),
        );
        let h = Var::new("h");
        let body = self.convert(body, &Context { h: Some(h.term()), ..c.clone() });
        bind(&h, curried(parameters.to_vec(), choice), body)
    }

    fn operation(&self, operator: &str, operands: &[Term], at: Span, c: &Context) -> Term {
        let raw = |values| prim(operator, values, at);
        match (operator, operands) {
            ("list", _) => {
                let parts = Vec::from_iter(operands.iter().map(|part| (part, "check-ok", "v")));
                self.after(&parts, c, |values, c| c.give(tagged("Pair", raw(values))))
            }
            ("list-ref", [tuple, index]) => {
                self.after(&[(tuple, "check-pair", "p")], c, |values, c| {
                    c.give(raw(vec![values[0].clone(), index.clone()]))
                })
            }
            ("newref", [value]) => self.after(&[(value, "check-ok", "v")], c, |values, c| {
                c.give(tagged("Loc", raw(values)))
            }),
            ("deref", [place]) => {
                self.after(&[(place, "check-loc", "l")], c, |values, c| c.give(raw(values)))
            }
            ("setref", [place, value]) => self.after(
                &[(place, "check-loc", "l"), (value, "check-ok", "v")],
                c,
                |values, c| {
                    c.give(tagged("Null", fl::assign(values[0].clone(), values[1].clone(), at)))
                },
            ),
            ("error", _) => c.fail(),
            _ => {
                let numbers = Vec::from_iter(
                    operands.iter().zip(["m", "n"]).map(|(term, name)| (term, "check-num", name)),
                );
                self.after(&numbers, c, |values, c| match operator {
                    "=" | "<=" => c.give(tagged("Bool", raw(values))),
                    _ => self.number(raw(values), c),
                })
            }
        }
    }

    /// Raw arithmetic raises `overflow` itself, which a handler of the program has to get.
    fn number(&self, arithmetic: Term, c: &Context) -> Term {
        if !self.exceptions.contains_key(&("overflow".to_owned(), false)) {
            return c.give(tagged("Num", arithmetic));
        }
        let (result, zero) = (Var::new("r"), || constant(0));
        let name_of_it = Some(Value::symbol("overflow"));
        let handler = Handler {
            name: name_of_it,
            resumes: false,
            parameter: Var::new("x"),
            body: tagged("Err", zero()),
        };
        let fits = prim("=", vec![fl::project(1, result.term(), NOWHERE), name("Num")], NOWHERE);
        let choice = branch(
            fits,
            c.give(result.term()),
            self.raise("overflow", false, tagged("Num", zero()), c),
        );
        bind(&result, Term::new(Node::Try(tagged("Num", arithmetic), handler)), choice)
    }
}

/// The tags, the helpers and the last continuation, as FL.
fn definitions() -> Vec<(&'static str, String)> {
    let check = |(helper, tag)| {
        (helper, format!("λk next v. if #1 v = {tag} then next (#2 v) else k (Err, 0)"))
    };
    let others = [
        ("check-ok", "λk next v. if #1 v = Err then k v else next v".to_owned()),
        ("k", "λv. untag v".to_owned()),
    ];
    TAGS.into_iter()
        .zip(0..)
        .map(|(tag, number)| (tag, format!("{number}")))
        .chain(CHECKS.map(check))
        .chain(others)
        .collect()
}

/// Defines the names that the translation leaves free, if `program` is a translation.
pub fn link(program: &Term) -> Term {
    fn binding(term: &Term, wanted: &str, var: &Var) -> Term {
        let _source = term.translating();
        match &**term {
            Node::Free(name, _) if name == wanted => var.term(),
            _ => map(term, &mut |child| binding(child, wanted, var)),
        }
    }
    let names = |term: &Term, wanted: &[&str]| {
        nodes(term).any(|node| matches!(&**node, Node::Free(name, _) if wanted.contains(&&**name)))
    };
    if !names(program, &TAGS) && !names(program, &["untag"]) {
        return program.clone();
    }
    let define = |term: Term, (name, text): (&str, String)| {
        let var = if name == "k" { Var::continuation(name) } else { Var::new(name) };
        match infix::read(&text, &fl::NOTATION) {
            Ok(value) if names(&term, &[name]) => {
                bind(&var, placeless(&value, &mut BTreeMap::new()), binding(&term, name, &var))
            }
            _ => term,
        }
    };
    untagging(&definitions().into_iter().rfold(program.clone(), define))
}

/// A definition with no place in the program's source, and with its `k` marked as a continuation.
fn placeless(term: &Term, renamed: &mut BTreeMap<Var, Var>) -> Term {
    Term::new(match &**term {
        Node::Const(value) => Node::Const(value.clone()),
        Node::Var(var) => Node::Var(renamed.get(var).unwrap_or(var).clone()),
        Node::Free(name, _) => Node::Free(name.clone(), NOWHERE),
        Node::Lambda(_, parameters, body) => {
            let own = &parameters[0];
            let var = if own.name == "k" { Var::continuation("k") } else { Var::new(&own.name) };
            renamed.insert(own.clone(), var.clone());
            Node::Lambda(Sort::Label, vec![var], placeless(body, renamed))
        }
        other => {
            let mut parts =
                Vec::from_iter(other.children().into_iter().map(|child| placeless(child, renamed)));
            match other {
                Node::Prim(primitive, ..) => Node::Prim(primitive, parts, NOWHERE),
                Node::If(..) => Node::If(parts.remove(0), parts.remove(0), parts.remove(0)),
                _ => Node::Call(parts.remove(0), parts, NOWHERE),
            }
        }
    })
}

fn untagging(term: &Term) -> Term {
    match &**term {
        Node::Call(function, value, at) if matches!(&**function, Node::Free(name, _) if name == "untag") => {
            prim("without-tags", value.clone(), *at)
        }
        _ => map(term, &mut untagging),
    }
}
