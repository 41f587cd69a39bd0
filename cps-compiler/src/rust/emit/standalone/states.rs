//! The pieces of a machine as Rust blocks, each of which gives the next step.
//!
//! ```text
//! Call { callee: f(a), frame: After { b } }    =>    stack.push(Frame::After(b)); Step::Call(a)
//! ```
//!
//! Every variant is written like a tuple until its fields have their final names.

use super::copies::{Copies, binding, mentions, substituted};
use super::field_types::written;
use super::old_edition::OldEdition;
use super::runtime_calls::RuntimeCalls;
use super::tidy::Tidy;
use super::values::Values;
use crate::machine::ir::{
    Machine, Piece, PieceId, Role, Slot, Target, Transfer, TypeKey, placeholder_index,
};
use crate::names::{count_ident, each_token, replace_idents, unraw};
use crate::rust::analysis::{CallGroup, Start};
use crate::rust::emit::readable::paths;
use crate::rust::syntax::{Edition, VisitMut, types, visit_mut};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::facts::Found;
use crate::rust::tree::{Var, Variables};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};
use syn::{Block, Expr, Lifetime, Stmt, parse_quote};

/// The names that all states use.
pub struct Words {
    pub step_enum: Ident,
    pub frame_enum: Ident,
    pub call_enum: Option<Ident>,
    pub label: Lifetime,
    /// The vector of the frames.
    pub frames: TokenStream,
    /// What `Step::Return` carries, unless that is `()`.
    pub result: Option<Var>,
    /// The joins that are no steps.
    pub inlined: BTreeSet<PieceId>,
}

pub struct State {
    pub fields: Vec<Var>,
    pub code: Block,
}

/// `code`, with the names of the prelude where the file of `group` does not hide them.
pub fn shortened(group: &CallGroup, code: TokenStream) -> TokenStream {
    let around = &group.variables.facts.surroundings;
    let is_free = |name: &str| {
        let is_hidden = around.declared.contains(name) || (name == "drop" && around.hides_drop);
        !is_hidden && (group.is_confirmed() || !around.has_glob)
    };
    paths::shorten(code, &is_free)
}

/// Makes each keeper a variable. One that every path fills holds its value without an `Option`.
pub fn declare_keepers(machine: &mut Machine, variables: &mut Variables) {
    let mut keepers = BTreeMap::new();
    for field in machine.pieces.iter().flat_map(|piece| &piece.fields) {
        if let (Slot::Inferred(TypeKey::Keeper(kept)), None) = (&field.slot, &field.alias) {
            keepers.insert(Var(*kept), field.name.clone());
        }
    }
    for (kept, name) in keepers {
        let slots = |target: &Target| {
            let fields = machine.pieces[target.piece].fields.iter().zip(target.values.clone());
            Vec::from_iter(fields.filter(|(field, _)| field.name == name).map(|(_, value)| value))
        };
        let transfers = machine.pieces.iter().flat_map(|piece| &piece.transfers);
        let given: Vec<TokenStream> =
            transfers.flat_map(Transfer::targets).flat_map(slots).collect();
        let mark = variables.mark(kept);
        let filled = quote!(::core::option::Option::Some(#mark)).to_string();
        let is_assigned = |piece: &Piece| {
            let text = piece.body.to_string();
            text.replace(&format!("{name} = {name} ;"), "").contains(&format!("{name} ="))
        };
        let is_full = !machine.pieces.iter().any(is_assigned)
            && given.iter().all(|value| value.to_string() == filled || name == value.to_string());
        let keeper = variables.stand_in(kept);
        let own = unraw(&variables[kept].ident);
        variables[keeper].ident = quote::format_ident!("_{}", own.trim_start_matches('_'));
        variables[keeper].mutable = !is_full;
        if !is_full {
            let variable = &mut variables[keeper];
            variable.ty = variable.ty.take().map(|ty| parse_quote!(::core::option::Option<#ty>));
            variable
                .found
                .iter_mut()
                .for_each(|Found { ty, .. }| *ty = parse_quote!(std::option::Option<#ty>));
        }
        let own = variables.mark(keeper);
        let rewrite = |code: &mut TokenStream| {
            *code = match is_full && code.to_string() == filled {
                true => quote!(#mark),
                false => replace_idents(code.clone(), &mut |other| {
                    (*other == name).then(|| quote!(#own))
                }),
            }
        };
        for piece in &mut machine.pieces {
            rewrite(&mut piece.body);
            let fields = piece.fields.iter_mut().filter(|field| field.name == name);
            fields.for_each(|field| (field.alias, field.mutable) = (Some(own.clone()), !is_full));
            for transfer in &mut piece.transfers {
                if let Transfer::Jump(target)
                | Transfer::Call { frame: Some(target), .. }
                | Transfer::Park { frame: target, .. }
                | Transfer::Reify { frame: target, .. } = transfer
                {
                    target.values.iter_mut().for_each(rewrite);
                }
            }
        }
    }
}

pub fn fields_of(piece: &Piece) -> Vec<Var> {
    piece.fields.iter().filter_map(|field| Var::of_ident(field.alias.as_ref()?)).collect()
}

impl Words {
    /// The variant `name` with `values`, as an expression or a pattern.
    pub fn variant(of: &Ident, name: &Ident, values: &[TokenStream]) -> TokenStream {
        if values.is_empty() { quote!(#of::#name) } else { quote!(#of::#name(#(#values),*)) }
    }

    fn transfer(&self, machine: &Machine, transfer: &Transfer) -> TokenStream {
        let Words { step_enum, frame_enum, label, frames, .. } = self;
        let variant =
            |of, to: &Target| Words::variant(of, &machine.pieces[to.piece].name, &to.values);
        match transfer {
            Transfer::Jump(to) if self.inlined.contains(&to.piece) => {
                let piece = &machine.pieces[to.piece];
                let names = piece.fields.iter().map(|field| {
                    let (mutability, name) = (field.mutable.then(|| quote!(mut)), &field.alias);
                    quote!(#mutability #name)
                });
                let (values, code) = (&to.values, self.fill(machine, piece, piece.body.clone()));
                quote!({ #(let #names = #values;)* #code })
            }
            Transfer::Jump(to) => {
                let step = variant(step_enum, to);
                quote!(break #label #step)
            }
            Transfer::Call { callee, frame, .. } => {
                let given = match &self.call_enum {
                    Some(calls) => vec![variant(calls, callee)],
                    None => callee.values.clone(),
                };
                let call = Words::variant(step_enum, &quote::format_ident!("Call"), &given);
                let frame = frame.iter().map(|frame| variant(frame_enum, frame));
                quote!(#(#frames.push(#frame);)* break #label #call)
            }
            Transfer::Return(value) if self.result.is_none() => {
                quote!({ #value; break #label #step_enum::Return; })
            }
            // A block that ends in a statement has the function's type only if it never ends.
            Transfer::Return(value) => match syn::parse2::<Block>(value.clone()) {
                Ok(block)
                    if matches!(
                        block.stmts[..],
                        [Stmt::Expr(Expr::Call(_) | Expr::MethodCall(_), Some(_))]
                    ) =>
                {
                    quote!({ #block; ::core::unreachable!() })
                }
                _ => quote!(break #label #step_enum::Return(#value)),
            },
            // Only the printer of continuations meets these two.
            Transfer::Park { frame, then } => {
                let (frame, mut given) = (variant(frame_enum, frame), Vec::new());
                each_token(then.clone(), &mut |token| {
                    let var =
                        if let TokenTree::Ident(name) = token { Var::of_ident(name) } else { None };
                    given.extend(var.map(|_| token.clone()));
                });
                quote!(#frames.push(#frame); break #label #step_enum::Suspend(#(#given),*))
            }
            Transfer::Reify { frame, .. } => variant(frame_enum, frame),
        }
    }

    fn fill(&self, machine: &Machine, piece: &Piece, code: TokenStream) -> TokenStream {
        replace_idents(code, &mut |name| {
            let transfer = self.transfer(machine, &piece.transfers[placeholder_index(name)?]);
            Some(self.fill(machine, piece, transfer))
        })
    }
}

/// A variable that is declared without a value may have had its type from code in another state. A
/// literal must not fall back to another type here.
struct LateTypes<'a>(&'a CallGroup, &'a Variables);

impl VisitMut for LateTypes<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        visit_mut::visit_local_mut(self, local);
        let syn::Pat::Ident(name) = &local.pat else { return };
        let Some(var) = Var::of_ident(&name.ident).filter(|&var| self.1[var].starts_empty) else {
            return;
        };
        let has_number = |ty: &syn::Type| {
            types::count_lifetimes(ty) == 0
                && count_ident(ty, |word| types::is_primitive_name(&word.to_string())) > 0
        };
        if let Some(ty) = self.1[var].ty.clone().or(written(self.0, self.1, var).filter(has_number))
        {
            let typed: syn::PatType = parse_quote!(#name: #ty);
            local.pat = typed.into();
        }
    }
}

/// The code of each piece, without the runtime and tidied.
pub fn write(
    group: &CallGroup,
    CompiledMachine { machine, flow, starts, protocol, .. }: &CompiledMachine,
    calls: &mut RuntimeCalls<'_>,
    words: &Words,
) -> syn::Result<Vec<State>> {
    let enums =
        [Some(words.step_enum.clone()), words.call_enum.clone(), Some(protocol.returned.clone())];
    let enums: Vec<Ident> = enums.into_iter().flatten().collect();
    let (mut states, holds) =
        (Vec::new(), calls.variables.temporary("holds", Some(&parse_quote!(bool))));
    for (id, (piece, &start)) in machine.pieces.iter().zip(starts).enumerate() {
        if words.inlined.contains(&id) {
            states.push(State { fields: Vec::new(), code: parse_quote!({}) });
            continue;
        }
        let code = words.fill(machine, piece, piece.body.clone());
        let mut code: Block = syn::parse2(quote!({ #code }))?;
        calls.visit_block_mut(&mut code);
        let mut code: Block = syn::parse2(shortened(group, quote!(#code)))?;
        let (values, fields) = (Values(calls.variables), fields_of(piece));
        if let Start::Resume(_, resume, _) = Start::of(flow, group, start) {
            let given = words.result.map_or_else(
                || quote!(()),
                |result| {
                    let result = values.0.mark(result);
                    quote!(#result)
                },
            );
            let own = values.0.binding(resume.result);
            code.stmts.insert(0, parse_quote!(let #own = #given;));
        }
        let copies = Copies { values, enums: &enums, frame: &words.frame_enum };
        if values.0.facts.edition == Edition::E2021 {
            OldEdition(copies).visit_block_mut(&mut code);
        }
        let mut tidy = Tidy {
            copies,
            edition: values.0.facts.edition,
            is_confirmed: group.is_confirmed(),
            holds,
            has_changed: false,
        };
        tidy.state(&mut code, &words.label);
        bind_once(
            &mut code.stmts,
            &fields,
            values,
            words.result.filter(|_| matches!(piece.role, Role::Resume { .. })),
        );
        tidy.state(&mut code, &words.label);
        LateTypes(group, values.0).visit_block_mut(&mut code);
        states.push(State { fields, code });
    }
    Ok(states)
}

/// A state binds its fields again where they must drop inside a block. At its very start that changes
/// nothing. The result needs a variable of its own only to drop before a field.
fn bind_once(code: &mut Vec<Stmt>, fields: &[Var], values: Values<'_>, result: Option<Var>) {
    let copy = |statement: &Stmt| {
        let (var, value, _) = binding(statement)?;
        Some((var, Var::of(value)?))
    };
    let own = code.first().and_then(copy).filter(|(_, source)| Some(*source) == result);
    let start = usize::from(own.is_some());
    let is_field = |statement: &Stmt| {
        copy(statement).is_some_and(|(var, source)| var == source && fields.contains(&var))
    };
    let count = code[start..].iter().take_while(|statement| is_field(statement)).count();
    let is_bound_again = |var| code.get(start + count).and_then(copy) == Some((var, var));
    // The result drops before the fields, wherever those stand.
    if own.is_none_or(|(var, _)| !values.is_loud(var) || is_bound_again(var)) {
        let end = start + count + usize::from(own.is_some_and(|(var, _)| is_bound_again(var)));
        code.drain(start..end);
    }
    if let Some((var, result)) = own
        && values.is_temporary(var)
        && !(values.is_loud(var) && fields.iter().any(|&field| values.is_loud(field)))
        && mentions(&code[1..], result) == 0
    {
        let result = values.0.mark(result);
        *code = substituted(&code[1..], var, &quote!(#result));
    }
}
