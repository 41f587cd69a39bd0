//! A machine stands in one module, where the names of another do not resolve. So a cycle across
//! modules needs segments.
//!
//! ```text
//! mod a { fn f() { super::g() } }  fn g() { a::f() }    =>    refused
//! ```

use super::cycles::CallGraph;
use crate::rust::syntax::{
    Message, Refusal, block_expr, contains, exprs::is_capitalised, peel, refuse,
};
use std::collections::BTreeSet;
use syn::{Expr, Item, ItemFn};

fn collect<'a>(items: &'a [Item], path: &[String], found: &mut Vec<(Vec<String>, &'a ItemFn)>) {
    for item in items {
        match item {
            Item::Fn(function) => found.push((path.to_vec(), function)),
            Item::Mod(syn::ItemMod { ident, content: Some((_, inner)), .. }) => {
                collect(inner, &[path, &[ident.to_string()]].concat(), found)
            }
            _ => {}
        }
    }
}

pub fn check(items: &[Item]) -> Result<(), Refusal> {
    let mut functions = Vec::new();
    collect(items, &[], &mut functions);
    if functions.iter().all(|(path, _)| *path == functions[0].0) {
        return Ok(());
    }
    let callees_of = |(module, function): &(Vec<String>, &ItemFn)| {
        let mut callees = BTreeSet::new();
        contains(&block_expr((*function.block).clone()), |expr| {
            let Expr::Call(call) = expr else { return false };
            let Expr::Path(syn::ExprPath { path, .. }) = peel(&call.func) else { return false };
            let mut names = path.segments.iter().rev().map(|segment| &segment.ident);
            let (name, qualifier) = (names.next(), names.next());
            let named: Vec<usize> = (0..functions.len())
                .filter(|&index| Some(&functions[index].1.sig.ident) == name)
                .collect();
            let is_here = |index: &usize| functions[*index].0 == *module;
            callees.extend(named.iter().filter(|index| match qualifier {
                None => is_here(index) || !named.iter().any(is_here),
                Some(outer) if outer == "super" => {
                    module.split_last().is_some_and(|(_, parent)| functions[**index].0 == parent)
                }
                Some(name) => {
                    !is_capitalised(name)
                        && functions[**index].0.last().is_some_and(|last| name == last)
                }
            }));
            false
        });
        callees
    };
    let graph = CallGraph { callees: functions.iter().map(callees_of).collect() };
    for cycle in graph.cycles() {
        if let Some(&other) =
            cycle.iter().find(|&&other| functions[other].0 != functions[cycle[0]].0)
        {
            let first = &functions[cycle[0]].1.sig.ident;
            return refuse(
                functions[other].1.sig.ident.span(),
                Message::AcrossModules(first.to_string()),
            );
        }
    }
    Ok(())
}
