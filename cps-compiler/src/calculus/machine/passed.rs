//! Finds the frames of the continuation that a program passes, whether its stage makes them closures
//! or records.

use super::ck::{Closure, Machine};
use super::environment::{Environment, Slot};
use crate::calculus::records::Record;
use crate::calculus::term::{NOWHERE, Node, Sort, Term, Var, nodes};
use cps_runtime::rt::scheme::Value;
use std::collections::{HashMap, HashSet};

/// One frame: a closure, or else a record with its tag or code.
pub struct Passed {
    pub lambda: Option<(Term, Environment)>,
    pub label: Option<Value>,
    pub fields: Vec<(Var, Value)>,
    /// The continuation that it returns to.
    pub below: Option<Value>,
}

/// For each kind of record that is a continuation, the variables that its fields are read into.
pub struct Layouts {
    by_tag: HashMap<String, Vec<Var>>,
    by_code: HashMap<*const Node, Vec<Var>>,
    /// The variables that the program names. An escape procedure ignores its own continuation.
    used: HashSet<usize>,
}

/// The variables that `code` binds to the fields of the record named `record`, in order.
fn fields_read(code: &Term, record: &Var) -> Vec<Var> {
    let is_record = |term: &Term| matches!(&**term, Node::Var(var) if var.name == record.name);
    let read = |term: &Term| match &**term {
        Node::Let(var, value, _) => match &**value {
            Node::Prim(read, operands, _)
                if matches!(read.name, "field" | "SELECT") && operands.iter().any(is_record) =>
            {
                Some(var.clone())
            }
            _ => None,
        },
        _ => None,
    };
    let steps = std::iter::successors(Some(code), |&term| {
        if let Node::Let(.., body) = &**term { Some(body) } else { None }
    });
    steps.filter_map(read).collect()
}

impl Layouts {
    pub fn of(program: &Term) -> Layouts {
        let (by_tag, by_code, used) = Default::default();
        let mut layouts = Layouts { by_tag, by_code, used };
        for node in nodes(program) {
            match &**node {
                Node::Var(var) => _ = layouts.used.insert(var.id),
                // The code of `halt` comes from no source, and is no frame.
                Node::Lambda(Sort::Label, parameters, body)
                    if matches!(&parameters[..], [closure, _] if closure.sort == Sort::Continuation)
                        && body.origin() != NOWHERE =>
                {
                    layouts.by_code.insert(node.address(), fields_read(body, &parameters[0]));
                }
                Node::Case(key, branches, _) => {
                    let Some(Node::Var(record)) = key.children().first().map(|record| &***record)
                    else {
                        continue;
                    };
                    let frames = branches.iter().filter(|_| record.sort == Sort::Continuation);
                    layouts
                        .by_tag
                        .extend(frames.map(|(tag, body)| (tag.brief(), fields_read(body, record))));
                }
                _ => {}
            }
        }
        layouts
    }

    /// Nothing if `value` is no continuation, or is the last one.
    pub fn unfold(&self, machine: &Machine, value: &Value) -> Option<Passed> {
        if let Some(Closure { lambda, environment }) = machine.closure_of(value) {
            let below = self.continuations_in(environment).next();
            let lambda = Some((lambda.clone(), environment.clone()));
            return Some(Passed { lambda, label: None, fields: Vec::new(), below });
        }
        let values = value.downcast::<Record>()?.fields();
        let (label, values) = values.split_first()?;
        let layout = match label.downcast::<Closure>() {
            Some(code) => self.by_code.get(&code.lambda.address()),
            None => self.by_tag.get(label.symbol_name().filter(|tag| *tag != "end")?),
        };
        let (mut below, fields): (Vec<_>, Vec<_>) = layout?
            .iter()
            .cloned()
            .zip(values.iter().cloned())
            .partition(|(var, _)| var.sort == Sort::Continuation);
        Some(Passed {
            lambda: None,
            label: Some(label.clone()),
            fields,
            below: below.pop().map(|(_, value)| value),
        })
    }

    /// The innermost frame of the continuation in scope.
    pub fn current(&self, machine: &Machine, environment: &Environment) -> Option<Passed> {
        // A register that has not been set yet holds `#f`.
        if let Some(k) = self.continuations_in(environment).find(Value::is_true) {
            return self.unfold(machine, &k);
        }
        // With few registers, it comes in the record of further arguments.
        let records = environment.ribs().filter_map(|rib| match &rib.slot {
            Slot::Value(_, value) => value.borrow().downcast::<Record>().map(Record::fields),
            Slot::Functions(_) => None,
        });
        records
            .flatten()
            .filter(|field| field.downcast::<Record>().is_some())
            .find_map(|field| self.unfold(machine, &field))
    }

    fn continuations_in(&self, environment: &Environment) -> impl Iterator<Item = Value> {
        environment.ribs().filter_map(|rib| match &rib.slot {
            Slot::Value(var, value) if var.sort == Sort::Continuation => {
                self.used.contains(&var.id).then(|| value.borrow().clone())
            }
            _ => None,
        })
    }
}
