//! Register spilling. When an operation would need more than K variables, all that are live go into
//! one record, and each is fetched from there when it is used. A call with many arguments passes
//! the last ones in a record.

use super::close::select;
use crate::calculus::free::{Free, Vars};
use crate::calculus::stages::registerize::functions_of;
use crate::calculus::stages::verify::{Verdict, require};
use crate::calculus::term::*;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The spill record, and the place of each variable in it.
type Spilled = Option<Rc<(Var, BTreeMap<Var, usize>)>>;

struct Spiller {
    registers: usize,
    free: Free,
}

/// `program` has been closure-converted.
pub fn spill(program: &Term, registers: usize) -> Term {
    // One register holds the code of an unknown function, and one the record of further arguments.
    let bundled = bundle(program, registers - 2);
    let (functions, main) = functions_of(&bundled);
    let mut spiller = Spiller { registers, free: Free::default() };
    let functions = functions
        .iter()
        .map(|(name, function)| {
            (name.clone(), map(function, &mut |body| spiller.expression(body, None)))
        })
        .collect();
    letrec(functions, spiller.expression(main, None))
}

fn bundle(term: &Term, direct: usize) -> Term {
    let _source = term.translating();
    let (given, rest) = (Var::new("rest"), Var::new("rest"));
    match &**term {
        Node::Call(callee, arguments, at) if arguments.len() > direct => bind(
            &rest,
            prim("RECORD", arguments[direct..].to_vec(), *at),
            call(callee.clone(), [&arguments[..direct], &[rest.term()]].concat(), *at),
        ),
        Node::Lambda(sort, parameters, body) if parameters.len() > direct => {
            let fields = parameters[direct..]
                .iter()
                .enumerate()
                .map(|(index, var)| (var.clone(), select(index, rest.term(), NOWHERE)))
                .collect();
            let checked =
                prim("bundle", vec![given.term(), constant(parameters.len() - direct)], NOWHERE);
            lambda_of_sort(
                *sort,
                [&parameters[..direct], &[given]].concat(),
                bind(&rest, checked, bind_all(fields, bundle(body, direct))),
            )
        }
        _ => map(term, &mut |child| bundle(child, direct)),
    }
}

fn path(var: &Var, spilled: &Spilled) -> Option<Term> {
    let (record, places) = &**spilled.as_ref()?;
    Some(select(*places.get(var)?, record.term(), NOWHERE))
}

fn substitute(term: &Term, replace: &mut dyn FnMut(&Var) -> Option<Term>) -> Term {
    match &**term {
        Node::Var(var) => replace(var).unwrap_or_else(|| term.clone()),
        _ => map(term, &mut |child| substitute(child, replace)),
    }
}

impl Spiller {
    fn expression(&mut self, term: &Term, mut spilled: Spilled) -> Term {
        let _source = term.translating();
        let (children, live) = (term.children(), self.free.of(term));
        let (operation, continuations) =
            if let Node::Let(..) | Node::If(..) | Node::Case(..) = **term {
                (children[0], &children[1..])
            } else {
                (term, &[][..])
            };
        // A record takes its fields straight from memory, through access paths.
        let is_record =
            matches!(&**operation, Node::Prim(primitive, ..) if primitive.name == "RECORD");
        let (operands, mut steps) = (self.free.of(operation), Vec::new());
        let later: Vars =
            continuations.iter().flat_map(|next| Rc::unwrap_or_clone(self.free.of(next))).collect();
        let needed = |variables: &Vars, loaded: &Vars| {
            let (in_memory, held): (Vec<&Var>, Vec<&Var>) =
                variables.iter().partition(|var| path(var, &spilled).is_some());
            let loads = in_memory.iter().filter(|var| loaded.contains(var)).count();
            held.len()
                + loads
                + usize::from(in_memory.len() > loads || (loads > 0 && !continuations.is_empty()))
        };
        let none = Vars::new();
        if needed(&live, if is_record { &none } else { &operands }).max(needed(&later, &none))
            > self.registers
        {
            let record = Var::new("spilled");
            let fields =
                live.iter().map(|var| path(var, &spilled).unwrap_or_else(|| var.term())).collect();
            steps.push((record.clone(), prim("RECORD", fields, NOWHERE)));
            spilled = Some(Rc::new((record, live.iter().cloned().zip(0..).collect())));
        }
        let mut loaded: BTreeMap<Var, Term> = BTreeMap::new();
        let operation = substitute(operation, &mut |var| {
            let place = path(var, &spilled)?;
            let load = || {
                steps.push((var.renewed(), place.clone()));
                steps[steps.len() - 1].0.term()
            };
            Some(if is_record {
                place.clone()
            } else {
                loaded.entry(var.clone()).or_insert_with(load).clone()
            })
        });
        if continuations.is_empty() {
            return bind_all(steps, operation);
        }
        let continuations = continuations.iter().map(|next| self.expression(next, spilled.clone()));
        bind_all(steps, rebuild(term, std::iter::once(operation).chain(continuations).collect()))
    }
}

pub fn verify_registers(program: &Term, registers: usize) -> Verdict {
    let mut free = Free::default();
    let fits = |node: &Term| {
        free.of(node).len() <= registers
            && (matches!(**node, Node::Letrec(..)) || node.binders().len() <= registers)
    };
    require(nodes(program).all(fits), "something needs more registers than there are")
}
