//! Gives each temporary the shortest name that hides no variable which is still needed.
//!
//! ```text
//! eval_result_4, operand_2    =>    result, operand
//! ```

use crate::machine::ir::{Piece, Role, placeholder_index};
use crate::names::{each_token, leading_word, replace_idents, unraw};
use crate::rust::analysis::CallGroup;
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{Var, VarSet, Variables};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use std::collections::{BTreeMap, HashSet};

/// The first and the last mention of each variable, as positions in the text of all states.
type Extents = BTreeMap<Var, Vec<[usize; 2]>>;

/// Also gives the names that are no variables of the machine, and so must stay visible.
fn extents(states: &[TokenStream]) -> (Extents, HashSet<String>) {
    let (mut all, mut others, mut position) = (Extents::new(), HashSet::new(), 0);
    for state in states {
        let (mut own, mut dots, mut colons) = (BTreeMap::<Var, [usize; 2]>::new(), 0, 0);
        each_token(state.clone(), &mut |token| {
            position += 1;
            match token {
                TokenTree::Ident(name) => match Var::of_ident(name) {
                    Some(var) => own.entry(var).or_insert([position; 2])[1] = position,
                    // After `::`, or a dot that is no part of a range, stands no variable.
                    None if dots % 2 == 1 || colons == 2 => {}
                    None => _ = others.insert(unraw(name)),
                },
                TokenTree::Literal(text) => {
                    let text = text.to_string();
                    let captures = text.split(['{', ':', '.']).skip(1);
                    others.extend(captures.map(|rest| leading_word(rest).to_owned()));
                }
                _ => {}
            }
            let is =
                |sign: char| matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign);
            dots = if is('.') { dots + 1 } else { 0 };
            colons = if is(':') { colons + 1 } else { 0 };
        });
        own.into_iter().for_each(|(var, extent)| all.entry(var).or_default().push(extent));
    }
    (all, others)
}

fn candidates(name: &str, is_used: bool) -> impl Iterator<Item = String> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let stem = stem.strip_suffix('_').filter(|_| stem != name).unwrap_or(name);
    let words: Vec<&str> = match stem.ends_with("result") || stem == "returned" {
        true => vec!["result", "value", "returned"],
        false if stem == "temporary" => vec!["operand"],
        false => vec![stem],
    };
    let start = if is_used || stem.starts_with('_') { "" } else { "_" };
    let words: Vec<String> = words.iter().map(|word| format!("{start}{word}")).collect();
    let first = words[0].clone();
    words.into_iter().chain((2..).map(move |number| format!("{first}_{number}")))
}

/// Each of `states` is the code of one, and starts with the variables that it is given. Those in
/// `first` choose before the others.
pub fn shorten(
    group: &CallGroup,
    variables: &mut Variables,
    states: &[TokenStream],
    first: &[Var],
) {
    let (extents, mut others) = extents(states);
    let parameters = group.members.iter().flat_map(|member| &member.parameters);
    let parameters: VarSet = parameters.map(|parameter| parameter.var).collect();
    let registers = parameters.iter().filter(|&&var| group.is_register(var));
    others.extend(registers.map(|&var| unraw(variables.name(var))));
    others.extend(group.members.iter().map(|member| unraw(member.name())));
    let is_fixed = |var: &Var| variables[*var].is_written || parameters.contains(var);
    let (mut named, mut open): (Vec<Var>, Vec<Var>) = extents.keys().copied().partition(is_fixed);
    open.sort_by_key(|var| !first.contains(var));
    for var in open {
        let overlaps = |other: &&Var| {
            let meets =
                |a: &[usize; 2]| extents[other].iter().any(|b| a[0] <= b[1] && b[0] <= a[1]);
            extents[&var].iter().any(meets)
        };
        let taken =
            Vec::from_iter(named.iter().filter(overlaps).map(|&at| unraw(variables.name(at))));
        let is_used = first.contains(&var) || extents[&var].iter().any(|[start, end]| start != end);
        let is_free = |name: &String| {
            !taken.contains(name) && !others.contains(name) && syn::parse_str::<Ident>(name).is_ok()
        };
        let old = variables.name(var);
        let name = candidates(&unraw(old), is_used).find(is_free);
        variables[var].renamed = name.map(|name| Ident::new(&name, old.span()));
        named.push(var);
    }
}

fn with_transfers(piece: &Piece, code: TokenStream) -> TokenStream {
    replace_idents(code, &mut |name| {
        Some(with_transfers(piece, piece.transfers[placeholder_index(name)?].code()))
    })
}

/// The same for a machine that the macro's own emitter will write.
pub fn shorten_in_pieces(group: &CallGroup, compiled: &mut CompiledMachine) {
    let CompiledMachine { machine, variables, protocol, .. } = compiled;
    let result_of = |piece: &Piece| {
        let Role::Resume { result, .. } = &piece.role else { return None };
        variables.ids().find(|&var| variables.name(var) == result)
    };
    let results: Vec<Option<Var>> = machine.pieces.iter().map(result_of).collect();
    let text = |(piece, result): (&Piece, &Option<Var>)| {
        let given = piece.fields.iter().map(|field| field.alias.as_ref().unwrap_or(&field.name));
        let result = result.map(|var| variables.mark(var));
        let (given, body) = (Vec::from_iter(given), with_transfers(piece, piece.body.clone()));
        // The emitter has variables of its own around the pieces.
        let stack = &protocol.stack;
        quote!(#stack call value returned step fields #(#given)* #result #(#given)* #result #body)
    };
    let states: Vec<TokenStream> = machine.pieces.iter().zip(&results).map(text).collect();
    shorten(group, variables, &states, &[]);
    for (piece, var) in machine.pieces.iter_mut().zip(results) {
        for field in &mut piece.fields {
            let var = field.alias.as_ref().and_then(Var::of_ident);
            var.into_iter().for_each(|var| field.name = variables.name(var).clone());
        }
        if let (Role::Resume { result, .. }, Some(var)) = (&mut piece.role, var) {
            *result = variables.name(var).clone();
        }
    }
}
