//! Reynolds's defunctionalization. Each lambda becomes a record of its free variables, and one
//! function for each sort holds all their bodies. What is left is first-order.

use crate::calculus::free::{Lifting, Renaming, named_functions};
use crate::calculus::term::*;
use cps_runtime::rt::scheme::Value;
use std::collections::{BTreeMap, HashMap};

/// `apply-continuation` or `apply-procedure`.
struct Apply {
    name: Var,
    /// The record, then the value, or the list of arguments and the continuation.
    parameters: Vec<Var>,
    cases: Vec<(Value, Term)>,
    is_used: bool,
}

struct Defunctionalizer {
    lifting: Lifting,
    functions: Vec<(Var, Term)>,
    continuations: Apply,
    procedures: Apply,
    /// The tags of the named functions that are used as values.
    escaping: BTreeMap<Var, Value>,
    tags: HashMap<String, usize>,
    /// The function that the lambdas at hand are named after.
    owner: String,
}

/// `program` is in continuation-passing style, and has no assignments.
pub fn transform(program: &Term) -> Term {
    let apply = |name, parameters| Apply {
        name: Var::new(name),
        parameters,
        cases: Vec::new(),
        is_used: false,
    };
    let mut this = Defunctionalizer {
        lifting: Lifting::new(program, |name| name.sort == Sort::User),
        functions: Vec::new(),
        continuations: apply("apply-continuation", vec![Var::continuation("k"), Var::new("v")]),
        procedures: apply(
            "apply-procedure",
            vec![Var::new("f"), Var::new("arguments"), Var::continuation("k")],
        ),
        escaping: BTreeMap::new(),
        tags: HashMap::new(),
        owner: "main".to_owned(),
    };
    this.continuations.cases.push((Value::symbol("end"), this.continuations.parameters[1].term()));
    let main = this.term(program, &Renaming::default());
    for Apply { name, parameters, cases, .. } in
        [this.continuations, this.procedures].into_iter().filter(|apply| apply.is_used)
    {
        let tag = prim("tag-of", vec![parameters[0].term()], NOWHERE);
        let otherwise = error("not a procedure:", vec![parameters[0].term()], NOWHERE);
        let sort = if parameters[0].sort == Sort::User { Sort::Label } else { Sort::Continuation };
        let choice = Term::new(Node::Case(tag, cases, otherwise));
        this.functions.push((name, lambda_of_sort(sort, parameters, choice)));
    }
    letrec(this.functions, main)
}

fn is_continuation(term: &Term) -> bool {
    term.sort() == Sort::Continuation
}

impl Defunctionalizer {
    fn tag(&mut self, stem: String) -> Value {
        let count = self.tags.entry(stem.clone()).or_default();
        *count += 1;
        Value::symbol(&format!("{stem}{count}"))
    }

    /// Adds a case that takes `needs` out of the record, and binds `parameters`.
    fn case(
        &mut self,
        sort: Sort,
        tag: &Value,
        needs: &[Var],
        parameters: &[Var],
        body: impl FnOnce(&mut Self, &Renaming) -> Term,
    ) {
        let (renaming, own) = Renaming::fresh(needs);
        let body = body(self, &renaming);
        let apply =
            if sort == Sort::Continuation { &mut self.continuations } else { &mut self.procedures };
        let given = terms(&apply.parameters);
        let body = match parameters.split_last() {
            Some((k, arguments)) if sort == Sort::User => {
                unpack(arguments, given[1].clone(), bind(k, given[2].clone(), body))
            }
            _ => bind_all(parameters.iter().cloned().zip([given[1].clone()]).collect(), body),
        };
        let fields = own.into_iter().enumerate().map(|(index, var)| {
            (var, prim("field", vec![given[0].clone(), constant(index)], NOWHERE))
        });
        apply.cases.push((tag.clone(), bind_all(fields.collect(), body)));
    }

    fn record(sort: Sort, tag: Value, fields: Vec<Term>) -> Term {
        prim(
            if sort == Sort::Continuation { "make-continuation" } else { "make-procedure" },
            [vec![constant(tag)], fields].concat(),
            NOWHERE,
        )
    }

    fn escape(&mut self, name: &Var, outer: &Renaming) -> Term {
        let needs = self.lifting.known[name].needs.clone();
        let arity = self.lifting.known[name].arity();
        if !self.escaping.contains_key(name) {
            let tag = self.tag(format!("{}-procedure", name.name));
            let parameters: Vec<Var> =
                (1..arity).map(|_| Var::new("a")).chain([Var::continuation("k")]).collect();
            self.case(Sort::User, &tag, &needs, &parameters, |_, inner| {
                call(name.term(), [inner.terms(&needs), terms(&parameters)].concat(), NOWHERE)
            });
            self.escaping.insert(name.clone(), tag);
        }
        Self::record(Sort::User, self.escaping[name].clone(), outer.terms(&needs))
    }

    fn term(&mut self, term: &Term, outer: &Renaming) -> Term {
        let _source = term.translating();
        let mut named = named_functions(term);
        named.retain(|(name, _)| self.lifting.known.contains_key(name));
        for (name, function) in &named {
            let _source = function.translating();
            let (inner, own) = Renaming::fresh(&self.lifting.known[name].needs);
            let owner = std::mem::replace(&mut self.owner, name.name.clone());
            let body = self.term(function.children()[0], &inner);
            self.owner = owner;
            self.functions.push((
                name.clone(),
                lambda(
                    own.into_iter().chain(function.binders().into_iter().cloned()).collect(),
                    body,
                ),
            ));
        }
        match &**term {
            Node::Let(.., body) | Node::Letrec(_, body) if !named.is_empty() => {
                self.term(body, outer)
            }
            Node::Free(..) if is_continuation(term) => {
                Self::record(Sort::Continuation, Value::symbol("end"), Vec::new())
            }
            Node::Var(name) if self.lifting.known.contains_key(name) => self.escape(name, outer),
            Node::Var(var) => outer.term(var),
            Node::Lambda(sort, parameters, body) => {
                let needs = self.lifting.needs(term);
                let tag = self.tag(format!(
                    "{}-{}",
                    self.owner,
                    if *sort == Sort::User { "lambda" } else { "k" }
                ));
                self.case(*sort, &tag, &needs, parameters, |this, inner| this.term(body, inner));
                Self::record(*sort, tag, outer.terms(&needs))
            }
            Node::Call(callee, arguments, at) => {
                let mut given: Vec<Term> =
                    arguments.iter().map(|argument| self.term(argument, outer)).collect();
                if let Some((name, known)) = self.lifting.callee(callee, arguments.len()) {
                    return call(name.term(), [outer.terms(&known.needs), given].concat(), *at);
                }
                let record = self.term(callee, outer);
                let apply = if is_continuation(callee) {
                    &mut self.continuations
                } else {
                    &mut self.procedures
                };
                if !is_continuation(callee) {
                    let k = given.split_off(given.len() - 1);
                    given = [vec![prim("list", given, *at)], k].concat();
                }
                apply.is_used = true;
                call(apply.name.term(), [vec![record], given].concat(), *at)
            }
            _ => map(term, &mut |child| self.term(child, outer)),
        }
    }
}
