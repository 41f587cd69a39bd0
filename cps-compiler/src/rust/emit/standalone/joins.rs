//! Chooses the joins whose code stands in place of each jump to them, and so are no steps.
//!
//! ```text
//! Step::AfterLoop(total) => Step::Return(Ok(total))    =>    Step::Return(Ok(total)) at the jump
//! ```

use super::values::Values;
use crate::machine::ir::{Piece, PieceId, Role, Transfer, placeholder_index};
use crate::names::{count_ident, each_token, has_word, is_listed, unraw};
use crate::rust::analysis::{CallGroup, Start};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{Var, VarSet};
use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeSet, HashSet};

fn all_code(piece: &Piece) -> TokenStream {
    let fields = piece.fields.iter().filter_map(|field| field.alias.as_ref());
    let (body, transfers) = (&piece.body, piece.transfers.iter().map(Transfer::code));
    quote::quote!(#(#fields)* #body #(#transfers)*)
}

/// Whether the piece only passes its variables on, at most inside a standard variant. Its copies then
/// get their types from the step that they make.
fn only_forwards(piece: &Piece) -> bool {
    let mut is_plain = matches!(piece.transfers[..], [Transfer::Return(_) | Transfer::Jump(_)]);
    each_token(all_code(piece), &mut |token| {
        is_plain &= match token {
            TokenTree::Ident(name) => {
                Var::of_ident(name).is_some()
                    || placeholder_index(name).is_some()
                    || is_listed(&name.to_string(), &["Ok", "Some", "None", "let"])
                    || is_listed(
                        &name.to_string(),
                        &["core", "option", "Option", "result", "Result"],
                    )
            }
            TokenTree::Punct(punct) => ";:=".contains(punct.as_char()),
            TokenTree::Literal(_) => false,
            TokenTree::Group(_) => true,
        }
    });
    is_plain
}

pub fn to_inline(group: &CallGroup, compiled: &CompiledMachine) -> BTreeSet<PieceId> {
    let CompiledMachine { machine, flow, starts, variables, .. } = compiled;
    let written = variables.ids().filter(|&var| variables[var].is_written);
    let names: HashSet<String> = written.map(|var| unraw(variables.name(var))).collect();
    let fits = |&id: &PieceId| {
        let (piece, Start::Join(join)) = (&machine.pieces[id], Start::of(flow, group, starts[id]))
        else {
            return false;
        };
        let transfers = machine
            .pieces
            .iter()
            .flat_map(|from| from.transfers.iter().map(move |own| (from, own)));
        let jumps = Vec::from_iter(
            transfers.filter(|(_, own)| matches!(own, Transfer::Jump(to) if to.piece == id)),
        );
        // What the jump leaves behind now drops after the join's code, and stays in scope for it.
        let leaves_nothing = |(from, jump): &(&Piece, &Transfer)| {
            let left: VarSet = &Var::all_in(&all_code(from)) - &Var::all_in(&jump.code());
            !left.iter().any(|&var| Values(variables).is_loud(var))
                && !has_word(&from.body, &["use"])
        };
        let may_be_hidden =
            count_ident(&all_code(piece), |name| names.contains(&unraw(name)) && name != "result")
                > 0;
        matches!(piece.role, Role::Join)
            && !flow.joins[join].leaves_temporaries
            && (group.is_confirmed() || !flow.joins[join].is_apart)
            && (jumps.len() == 1 || only_forwards(piece))
            && jumps.iter().all(leaves_nothing)
            && !may_be_hidden
    };
    (0..machine.pieces.len()).filter(fits).collect()
}
