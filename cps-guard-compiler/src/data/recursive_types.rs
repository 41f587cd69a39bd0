//! Finds the types of a marked module that hold each other. The others keep their derives.
//!
//! ```text
//! struct A(Vec<B>); type B = Option<A>; struct C(A);    =>    [[A, B]]
//! ```

use crate::graph;
use crate::syntax::definitions::Definition;
use crate::syntax::items::Item;
use crate::syntax::tokens::{self, find, words};
use proc_macro2::Ident;
use std::collections::BTreeSet;

/// Adds each type to `found`, with the names in what it holds.
fn collect(items: &[Item], found: &mut Vec<(Ident, Vec<Ident>)>) {
    for item in items {
        let Some(name) = item.name().cloned() else { continue };
        if let Some(definition) = Definition::new(item) {
            let types: Vec<_> =
                definition.fields().into_iter().map(|field| words(&field.ty)).collect();
            found.push((name, types.concat()));
        } else if item.keyword == "type" {
            found.push((
                name,
                words(&tokens::stream(&item.head[find(&item.head, item.start, &["="])..])),
            ));
        } else if item.keyword == "mod" {
            collect(&item.members(), found);
        }
    }
}

/// The names in each cycle, with those of its aliases.
pub fn cycles(items: &[Item]) -> Vec<Vec<Ident>> {
    let mut types = Vec::new();
    collect(items, &mut types);
    let held = |(own, (_, held)): (usize, &(Ident, Vec<Ident>))| -> BTreeSet<usize> {
        let is_held = |&other: &usize| {
            held.iter().any(|name| *name == types[other].0 || (other == own && name == "Self"))
        };
        (0..types.len()).filter(is_held).collect()
    };
    let names = |cycle: Vec<usize>| cycle.into_iter().map(|index| types[index].0.clone()).collect();
    graph::cycles(&types.iter().enumerate().map(held).collect::<Vec<_>>())
        .into_iter()
        .map(names)
        .collect()
}
