//! Finds the types of a marked module that hold each other. The others keep their derives.
//!
//! ```text
//! struct A(Vec<B>); type B = Option<A>; struct C(A);    =>    [[A, B]]
//! ```

use super::masks;
use super::serde_settings::variants;
use crate::graph;
use crate::syntax::items::Item;
use crate::syntax::tokens::{self, find, words};
use proc_macro2::Ident;
use quote::ToTokens;
use std::collections::BTreeSet;

/// Adds each type to `found`, with the names in what it holds.
fn collect(items: &[Item], found: &mut Vec<(Ident, Vec<Ident>)>) {
    for item in items {
        let Some(name) = item.name().cloned() else { continue };
        if item.is_type() {
            // A type that cannot be read is marked if it may recurse, so that it gets its warning.
            let Ok(parsed) = masks::parse(item.to_token_stream()) else {
                found.push((name, words(&tokens::stream(&item.head[item.start + 2..]))));
                continue;
            };
            let fields = variants(&parsed).into_iter().flat_map(|(_, fields)| fields);
            found.push((name, fields.flat_map(|field| words(&field.ty)).collect()));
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
