//! Where code that the audit does not see comes into the graph: a user's call, a user's drop of an
//! exported type, or another thread.

use super::ir::Program;
use super::items::Items;
use super::mir::{Body, types_in};
use super::names::{dropped_by, last_name, trait_of, words};
use super::nodes::{Node, Role, reached};
use quote::ToTokens;

/// The exported functions whose results may hold anything that they make.
fn returns_hidden_type(node: &Node, items: &Items) -> bool {
    let signature = node
        .site
        .map(|site| &items.all[site])
        .filter(|item| item.is_exported)
        .and_then(|item| item.signature());
    let output = signature
        .map(|signature| items.through_aliases(words(signature.output.to_token_stream())))
        .unwrap_or_default();
    let hides = |at: usize| {
        ["dyn", "impl"].contains(&output[at].as_str())
            && !output[at + 1..].iter().take(3).any(|word| word == "Error")
    };
    node.role == Role::Function && (0..output.len()).any(hides)
}

/// The closures, the methods and the drops that users get with a value of the hidden type `result`.
fn parts_of(result: &str, nodes: &[Node], items: &Items) -> Vec<usize> {
    let names: Vec<&str> = types_in(result, false).into_iter().map(last_name).collect();
    let is_part = |&id: &usize| match (
        nodes[id].role,
        nodes[id].site.map(|site| &items.all[site]),
        &nodes[id].place,
    ) {
        (Role::Closure, _, Some((file, line))) => {
            result.contains(&format!("{}:{line}:", file.file_name().unwrap_or_default().display()))
        }
        (Role::Drop | Role::Derive, Some(item), _) => names.contains(&item.name.as_str()),
        (Role::Function, Some(item), _) => {
            item.scope.implemented.is_some()
                && item.scope.owner.as_ref().is_some_and(|owner| names.contains(&owner.as_str()))
        }
        _ => false,
    };
    (0..nodes.len()).filter(|&id| nodes[id].is_own).filter(is_part).collect()
}

pub fn find(nodes: &mut [Node], program: &Program, bodies: &[Body], items: &Items) {
    let (mut is_called, mut is_sent) = (vec![false; nodes.len()], Vec::new());
    for (id, node) in nodes.iter().enumerate() {
        node.callees().filter(|&callee| callee != id).for_each(|callee| is_called[callee] = true);
        // The standard library or a dependency may run what it is handed on another thread.
        let may_send = node.name.starts_with("std::thread::") && node.name.contains("spawn")
            || ["rayon", "tokio::"]
                .iter()
                .any(|name| node.name.trim_start_matches('<').starts_with(name));
        is_sent.extend(node.handed.iter().filter(|_| may_send));
    }
    let makers: Vec<usize> =
        (0..nodes.len()).filter(|&id| returns_hidden_type(&nodes[id], items)).collect();
    let hiding: Vec<&str> = makers.iter().map(|&id| last_name(&nodes[id].name)).collect();
    for body in bodies.iter().filter(|body| hiding.contains(&body.name())) {
        is_sent.append(&mut parts_of(body.result(), nodes, items));
    }
    let may_be_returned = reached(nodes, makers, &|_| false);
    for node in nodes
        .iter()
        .zip(may_be_returned)
        .filter(|(node, is_reached)| *is_reached && node.is_own)
        .map(|(node, _)| node)
    {
        let is_of_a_table = |&&id: &&usize| {
            program.functions.get(id).is_some_and(|own| dropped_by(&own.name).is_some())
        };
        is_sent.extend(node.handed.iter().filter(is_of_a_table));
        is_sent.extend(
            node.edges.iter().map(|edge| edge.to).filter(|&id| nodes[id].role == Role::Result),
        );
    }
    for (id, node) in nodes.iter_mut().enumerate().filter(|(_, node)| node.is_own) {
        let is_exported = match node.site {
            Some(site) => items.all[site].is_exported,
            // A macro has written it, so only the linker knows.
            None => {
                node.role == Role::Function
                    && program
                        .functions
                        .get(id)
                        .is_some_and(|own| own.is_visible && own.name == node.name)
            }
        };
        let is_pointed_to = program
            .functions
            .get(id)
            .is_some_and(|own| own.is_address_taken && trait_of(&node.name).is_none());
        node.is_entry |= match node.role {
            Role::Function => is_exported || is_pointed_to || !is_called[id],
            Role::Drop | Role::Derive => is_exported,
            Role::Closure => !is_called[id],
            Role::Result => false,
        };
    }
    is_sent.into_iter().for_each(|id: usize| nodes[id].is_entry = true);
}
