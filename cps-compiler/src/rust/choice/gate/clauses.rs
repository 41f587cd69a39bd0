//! The questions that a gate can ask about a variable.

use crate::names::unraw;
use crate::rust::tree::{Var, Variables};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Question {
    Plain,
    Standard,
    Shared,
    Reference,
    Scalar,
    SelfContained,
    NotUnique,
    Owner,
    OnHeap,
    StandardIterator,
    LeadsToTable,
}

impl Question {
    fn method_and_meaning(self) -> (&'static str, &'static str) {
        match self {
            Question::Plain => ("is_plain", "is `Copy` or a reference"),
            Question::Standard => ("is_standard", "is a standard collection"),
            Question::Shared => ("is_shared", "is a shared reference"),
            Question::Reference => ("is_reference", "is a reference"),
            Question::Scalar => ("is_scalar", "is a number"),
            Question::SelfContained => ("is_self_contained", "holds no borrow"),
            Question::NotUnique => ("is_not_unique", "is no `&mut`"),
            Question::Owner => ("is_owner", "is not `Copy`, and so has been moved"),
            Question::OnHeap => ("is_on_heap", "keeps its contents on the heap"),
            Question::StandardIterator => ("is_standard_iterator", "is a standard iterator"),
            Question::LeadsToTable => {
                ("pointee().ask().is_standard", "leads to a standard collection")
            }
        }
    }
}

/// Each clause must have one question that is answered with yes.
#[derive(Default)]
pub struct Gate(BTreeSet<Clause>);

pub type Clause = Vec<(Var, Question)>;

impl Gate {
    pub fn require(&mut self, clause: Clause) {
        self.0.insert(clause);
    }

    pub fn variables(&self) -> Vec<Var> {
        self.0.iter().flatten().map(|(var, _)| *var).collect()
    }

    pub fn questions(&self, witnesses: &BTreeMap<Var, Ident>) -> Vec<TokenStream> {
        let ask = |(var, question): &(Var, Question)| {
            let (witness, method): (_, TokenStream) =
                (witnesses.get(var)?, question.method_and_meaning().0.parse().ok()?);
            Some(quote!(#witness.ask().#method()))
        };
        self.0
            .iter()
            .filter_map(|clause| {
                clause.iter().filter_map(ask).reduce(|first, next| quote!(#first.or(#next)))
            })
            .collect()
    }

    pub fn describe(&self, variables: &Variables) -> Vec<String> {
        let say = |(var, question): &(Var, Question)| {
            format!("`{}` {}", unraw(&variables[*var].ident), question.method_and_meaning().1)
        };
        self.0
            .iter()
            .map(|clause| clause.iter().map(say).collect::<Vec<_>>().join(", or "))
            .collect()
    }
}
